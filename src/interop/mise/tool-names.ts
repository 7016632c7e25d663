// The tools of asdf's and mise's files, under their names in nixpkgs.

import { LANGUAGE_TOOLS } from "../../extras/languages/index.ts";
import { packageOfProgram } from "../../nix/hints/program-names.ts";
import table from "./tool-names.txt" with { type: "text" };

/** The lines of a file that are neither blank nor comments, as words. */
export function wordLines(text: string | undefined): string[][] {
  const lines = (text ?? "").split("\n").map((line) => line.replace(/#.*/, "").trim());
  return lines.filter(Boolean).map((line) => line.split(/\s+/));
}

let known: Map<string, string> | undefined;

function inTable(theirs: string): string | undefined {
  known ??= new Map(wordLines(table).flatMap(([ours = "", ...names]) => names.map((name) => [name, ours])));
  return known.get(theirs);
}

/** The tool that is released at `OWNER/REPOSITORY`. A `repo:` name is matched against nixpkgs when it is looked up. */
export function repositoryTool(path: string): string {
  return inTable(path.toLowerCase()) ?? `repo:${path.toLowerCase()}`;
}

function shortName(name: string): string | undefined {
  const language = LANGUAGE_TOOLS.find(({ pluginNames }) => pluginNames.includes(name));
  // The npm that comes with Node.js is not the version that is asked for.
  const found = name === "npm" ? "npm:npm" : (language?.name ?? inTable(name) ?? packageOfProgram(name) ?? name);
  return found !== "-" && /^[\w.+-]+$/.test(name) ? found : undefined;
}

/** Undefined for a tool that neither nixpkgs nor a language's installer can be asked for. */
export function ownToolName(written: string): string | undefined {
  const [, backend = "core", name = ""] = /^(?:([\w-]+):)?(.*)$/s.exec(written) ?? [];
  if (backend === "core" || backend === "conda") return shortName(name);
  if (backend === "asdf" || backend === "vfox")
    return shortName(name.replace(/^.*\/((asdf|vfox|mise|rtx)-)?|\.git$/g, ""));
  if (!/^@?[\w.-]+(\/[\w.-]+)*$/.test(name)) return undefined;
  if (/^(aqua|github|gitlab|forgejo|ubi)$/.test(backend)) return name.includes("/") ? repositoryTool(name) : undefined;
  // With a slash, pipx and cargo mean a git repository.
  if (backend === "pipx" || backend === "cargo")
    return name.includes("/") ? repositoryTool(name) : (inTable(written) ?? written);
  return backend === "npm" || backend === "go" ? (inTable(written) ?? written) : undefined;
}
