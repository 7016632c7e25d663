// Part of the format of devshell.lock: a fingerprint is checked where Nix has not run, so it covers the files that the
// code names. This is no account of what Nix read. `record.ts` compares the two before an entry is written.

import { dirname, resolve } from "node:path";
import { statIfPresent } from "../../host/files.ts";
import { codeTokens, IMPORTERS } from "./tokens.ts";

const IMPURE = /^(getEnv|currentTime|getFlake|fetchGit|fetchTarball|fetchTree|[<~/].+)$/;

/**
 * The given Nix files and all that they lead to by path literals, found without Nix. Undefined where they may depend
 * on more: a whole folder, a computed or absolute path, a variable, or a download that need not be pinned.
 */
export function namedFiles(
  entries: readonly string[],
  read: (path: string) => Buffer | undefined,
): Map<string, Buffer> | undefined {
  const files = new Map<string, Buffer>();
  const queue = new Set(entries);
  for (const file of queue) {
    const bytes = read(file);
    if (!bytes) return undefined;
    files.set(file, bytes);
    const tokens = file.endsWith(".nix") || entries.includes(file) ? codeTokens(bytes.toString()) : [];
    for (const [index, token] of tokens.entries()) {
      if (token === "//") continue;
      if (IMPURE.test(token)) return undefined;
      if (!/.\//.test(token)) continue;
      if (tokens[index + 1] === "$") return undefined;
      const path = resolve(dirname(file), token);
      const isFolder = statIfPresent(path)?.isDirectory();
      if (isFolder && !IMPORTERS.has(tokens[index - 1] ?? "")) return undefined;
      queue.add(isFolder ? `${path}/default.nix` : path);
    }
  }
  return files;
}
