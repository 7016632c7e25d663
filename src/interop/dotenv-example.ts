import { basename, dirname, join } from "node:path";
import { statIfPresent } from "../host/files.ts";

const ENDINGS = [".example", ".sample", ".template", ".dist", "-example", "-sample"];

/** The file that a project commits in place of the dotenv file at `path`. */
export function exampleDotenv(path: string): string | undefined {
  const others = basename(path) === ".env" ? ["env.example", "example.env", "sample.env"] : [];
  const paths = [...ENDINGS.map((ending) => path + ending), ...others.map((name) => join(dirname(path), name))];
  return paths.find((each) => statIfPresent(each)?.isFile());
}
