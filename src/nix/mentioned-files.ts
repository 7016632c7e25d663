import { dirname, resolve } from "node:path";
import { statIfPresent } from "../host/files.ts";

type Context = "code" | '"' | "''";

const TOKENS: Record<Context, RegExp> = {
  code: /#.*|\/\*[\s\S]*?\*\/|\/\/|<[\w./+-]+>|[\w.+~-]*(?:\/[\w.+-]*\$\{|\/[\w.+-]+)+|[A-Za-z_][\w'-]*|''|\S/g,
  '"': /\\[\s\S]|\$\$|\$\{|"/g,
  "''": /''(?:\\[\s\S]|['$])?|\$\$|\$\{/g,
};
const IMPORTERS = ["import", "callPackage"];
const IMPURE = /^(getEnv|currentTime|getFlake|fetchGit|fetchTarball|fetchTree|[<~/].+)$|\$\{/;

/** The words and signs of Nix code, without its comments and the text of its strings. */
function codeTokens(source: string): string[] {
  const tokens: string[] = [];
  const open: Context[] = [];
  for (let at = 0; ; ) {
    const context = open.at(-1) ?? "code";
    TOKENS[context].lastIndex = at;
    const token = TOKENS[context].exec(source)?.[0];
    if (token === undefined) return tokens;
    at = TOKENS[context].lastIndex;
    if (context !== "code") {
      if (token === context) open.pop();
      else if (token === "${") open.push("code");
    } else if (token === '"' || token === "''") open.push(token);
    else if (token === "{") open.push("code");
    else if (token === "}") open.pop();
    else if (!/^(#|\/\*|\/\/)/.test(token)) tokens.push(token);
  }
}

/**
 * The given Nix files and all that they lead to by path literals, found without Nix. Undefined where they may depend
 * on more: a whole folder, a computed or absolute path, a variable, or a download that need not be pinned.
 */
export function mentionedFiles(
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
      if (IMPURE.test(token)) return undefined;
      if (!/.\//.test(token)) continue;
      const path = resolve(dirname(file), token);
      const isFolder = statIfPresent(path)?.isDirectory();
      if (isFolder && !IMPORTERS.includes(tokens[index - 1] ?? "")) return undefined;
      queue.add(isFolder ? `${path}/default.nix` : path);
    }
  }
  return files;
}
