// A git hook's job may run in a private copy of the work tree. To devshell, a project there is still the user's own.

import { isInside } from "./files.ts";

/** Holds the top of the copy and that of the user's work tree, one a line. */
export const COPY_VARIABLE = "_DEVSHELL_COPY";

/** The user's own counterpart of a path in the copy. Any other path stays as it is. */
export function originalOf(path: string): string {
  const [copy, top] = process.env[COPY_VARIABLE]?.split("\n") ?? [];
  return copy && top && isInside(copy, path) ? top + path.slice(copy.length) : path;
}
