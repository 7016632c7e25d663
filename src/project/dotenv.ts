import { resolve } from "node:path";
import { type DotenvEntry, parseDotenv } from "../config/dotenv.ts";
import { readFromDisk } from "../config/inputs.ts";
import { statIfPresent } from "../host/files.ts";

/** Not through `Inputs`: these files' values must reach no trust record. */
export function readDotenv(root: string, files: readonly string[]): DotenvEntry[] {
  return files.flatMap((file) => {
    const path = resolve(root, file);
    // `.env` is also a usual name for a virtualenv.
    const bytes = statIfPresent(path)?.isDirectory() ? undefined : readFromDisk(path);
    return bytes ? parseDotenv(path, bytes) : [];
  });
}
