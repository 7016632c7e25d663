// The tools of asdf's and mise's files, under their names in nixpkgs.

import { LANGUAGE_TOOLS } from "../../extras/languages/index.ts";
import { packageOfProgram } from "../../nix/hints/program-names.ts";
import { lookUp } from "../part.ts";
import table from "./tool-names.txt" with { type: "text" };
import releaseTable from "./tool-releases.txt" with { type: "text" };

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

let registry: Map<string, string | undefined> | undefined;

/** The short names that are known to mean what `inTable` says, or the same in nixpkgs, each with its repository. */
function shortNames(): Map<string, string | undefined> {
  registry ??= new Map(
    wordLines(releaseTable)
      .flat()
      .map((word) => {
        const [name = "", repository = name] = word.split("=");
        return [name.replace(/.*\//, ""), repository.includes("/") ? repository : undefined];
      }),
  );
  return registry;
}

export interface ToolName {
  name: string;
  /** On GitHub, with releases of the tool. */
  repository?: string;
  /** Only the spelling says that nixpkgs means the same program. */
  isGuess?: boolean;
}

/** The tool that is released at `OWNER/REPOSITORY`. A `repo:` name is matched against nixpkgs when it is looked up. */
export function repositoryTool(written: string, otherHost?: string): ToolName {
  const path = written.toLowerCase();
  const name = inTable(path) ?? `repo:${otherHost ? `${otherHost}/` : ""}${path}`;
  // The release of pnpm lacks `pnpx`, and pnpm switches to the version in package.json by itself.
  return { name, repository: otherHost || name === "pnpm" ? undefined : path };
}

function shortName(written: string): ToolName | undefined {
  const language = LANGUAGE_TOOLS.find(({ pluginNames }) => pluginNames.includes(written));
  // The npm that comes with Node.js is not the version that is asked for.
  const name = written === "npm" ? "npm:npm" : (language?.name ?? inTable(written) ?? packageOfProgram(written));
  if (name === "-" || !/^[\w.+-]+$/.test(written)) return undefined;
  const repository = name?.startsWith("repo:") ? name.slice("repo:".length) : shortNames().get(written);
  return {
    name: name ?? written,
    repository: language ? undefined : repository,
    isGuess: !name && !shortNames().has(written),
  };
}

const OTHER_HOSTS: Record<string, string> = { gitlab: "gitlab.com", forgejo: "codeberg.org" };

/** Undefined for a tool that has no source that we know. `options` may say that a repository is not on github.com. */
export function ownToolName(written: string, options: Record<string, unknown>): ToolName | undefined {
  const [, backend = "core", name = ""] = /^(?:([\w-]+):)?(.*)$/s.exec(written) ?? [];
  if (backend === "core" || backend === "conda") return shortName(name);
  if (backend === "asdf" || backend === "vfox")
    return shortName(name.replace(/^.*\/((asdf|vfox|mise|rtx)-)?|\.git$/g, ""));
  if (!/^@?[\w.-]+(\/[\w.-]+)*$/.test(name)) return undefined;
  // With a slash, pipx and cargo mean a git repository.
  if (/^(aqua|github|gitlab|forgejo|ubi|pipx|cargo)$/.test(backend) && name.includes("/")) {
    const ownHost = options.api_url && (URL.parse(String(options.api_url))?.hostname || "unknown.host");
    return repositoryTool(name, ownHost ? String(ownHost) : lookUp(OTHER_HOSTS, String(options.provider ?? backend)));
  }
  return /^(npm|pipx|cargo|go)$/.test(backend) ? { name: inTable(written) ?? written } : undefined;
}
