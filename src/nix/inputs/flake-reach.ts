import { dirname, join, resolve } from "node:path";
import { readIfPresent } from "../../host/files.ts";
import { codeTokens, IMPORTERS } from "./tokens.ts";

// Pure evaluation reaches a flake's files in two ways only: through a path literal, or through `self`. Where the
// evaluated files have neither but to import or read one named file, editing any other file cannot change the shell.
// Whatever this scan does not recognise counts as reaching everything.

const READERS = new Set(["readFile", "importJSON", "importTOML", "fromRustupToolchainFile"]);

function isPath(token: string): boolean {
  return token.includes("/") && !token.includes(":") && token !== "/" && token !== "//";
}

function usesSelf(tokens: string[]): boolean {
  const code = ` ${tokens.join(" ")} `;
  const header = / outputs = (?:([\w'-]+) :|(?:([\w'-]+) @ )?\{ (?:[\w'-]+ |, |\. )*\}(?: @ ([\w'-]+))? :)/.exec(code);
  if (!header || code.split(" outputs = ")[0]?.length !== header.index) return true;
  const rest = code.replace(header[0], "").split(" ");
  const alias = header[1] ?? header[2] ?? header[3];
  const isHarmless = (index: number): boolean =>
    rest[index + 1] === "=" || (rest[index + 1] === "." && /^[A-Za-z_]/.test(rest[index + 2] ?? ""));
  return rest.some((token, index) => token === "self" || (token === alias && !isHarmless(index)));
}

/** An input that is a folder of the flake, or that follows the flake itself. */
function hasInwardInput(folder: string): boolean {
  return /"path": *"[^/]|: *\[\]/.test(readIfPresent(join(folder, "flake.lock"))?.toString() ?? "");
}

/**
 * All files of a local flake that can have had a part in an evaluation, given the Nix files that it evaluated.
 * Undefined where that may be any of them.
 */
export function reachableFiles(folder: string, evaluated: readonly string[]): string[] | undefined {
  const flakeFile = join(folder, "flake.nix");
  if (!evaluated.includes(flakeFile) || hasInwardInput(folder)) return undefined;
  const reached = [...evaluated, join(folder, "flake.lock")];
  for (const file of evaluated) {
    const tokens = codeTokens(readIfPresent(file)?.toString() ?? "");
    if (file === flakeFile && usesSelf(tokens)) return undefined;
    for (const [index, token] of tokens.entries()) {
      if (token === "__curPos" || token === "unsafeGetAttrPos") return undefined;
      if (!isPath(token)) continue;
      const user = tokens[index - 1] ?? "";
      const isComputed = token.startsWith("<") || tokens[index + 1] === "$";
      if (isComputed || !(IMPORTERS.has(user) || READERS.has(user))) return undefined;
      // An import is listed too, since it may be a link to the file that was evaluated.
      const path = resolve(dirname(file), token);
      reached.push(path, ...(IMPORTERS.has(user) && !path.endsWith(".nix") ? [join(path, "default.nix")] : []));
    }
  }
  return reached;
}
