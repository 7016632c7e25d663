// The items of `devshell.dotenv`.

import { relative, resolve } from "node:path";
import { expandHome } from "../../host/folders.ts";

export interface DotenvOptions {
  file: string;
  /** False: `$` is an ordinary character. */
  expand?: boolean;
  /** False: a variable that the caller has keeps its value. */
  override?: boolean;
  /** The variable of `env` after which the file is read. */
  after?: string;
  /** How many seconds to wait for a named pipe. */
  timeout?: number;
  /** For a file of a project that this one extends: that project's root. */
  root?: string;
  /** See `EnvStep`. */
  stage?: number;
  /** The variables that the project sets before it reads the file, beside devshell's own. */
  setBefore?: string[] | "unknown";
}

export type DotenvFile = string | DotenvOptions;

export function dotenvOptions(file: DotenvFile): DotenvOptions {
  return typeof file === "string" ? { file } : file;
}

export function dotenvPath(root: string, file: DotenvFile): string {
  return resolve(root, expandHome(dotenvOptions(file).file));
}

export function relativeDotenv(folder: string, file: DotenvFile): DotenvFile {
  const path = relative(folder, dotenvPath(folder, file));
  return typeof file === "string" ? path : { ...file, file: path };
}

/** One argument of `devshell dotenv-code`: a path, or JSON where there are options. */
export function dotenvArgument(file: DotenvFile): string {
  return typeof file === "string" ? file.replace(/^\{/, "./{") : JSON.stringify(file);
}

export function fromDotenvArgument(argument: string): DotenvFile {
  return argument.startsWith('{"') ? JSON.parse(argument) : argument;
}
