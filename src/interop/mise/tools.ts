// The [tools] of mise, and the lines of .tool-versions.

import type { ReleaseFile, ReleaseSource } from "../../config/fallback.ts";
import { TOOL_VERSIONS_FILE } from "../../config/tool-files.ts";
import type { PlainTable } from "../../config/tree.ts";
import type { ProjectFolder } from "../folder.ts";
import { emptyPart, fieldsOf, leaveOtherKeys, listOf, lookUp, type Part, stringsOf, type Tool } from "../part.ts";
import { addOperation } from "../variables.ts";
import { isAnyVersion } from "../versions.ts";
import { withoutTemplates } from "./templates.ts";
import { ownToolName, wordLines } from "./tool-names.ts";

const TAKEN_KEYS =
  "version prefix os backend exe bin rename_exe matching matching_regex asset_pattern version_prefix".split(" ");
/** These only tell mise how to find and unpack a release. */
const DOWNLOAD_KEYS = "platforms extract_all strip_components depends locked provider api_url".split(" ");
const RUST_KEYS = ["components", "targets"];

/** What mise sets for a tool, where the package or its language's table does not have the same effect. */
const TOOL_VARIABLES: Record<string, Record<string, PlainTable>> = {
  go: { GOBIN: { eval: "$PRJ_DATA_DIR/go/bin" }, PATH: { prefix: "$PRJ_DATA_DIR/go/bin" } },
  "dotnet-sdk": { DOTNET_ROOT: { eval: "$DEVSHELL_DIR/share/dotnet" } },
};

export interface ToolSettings {
  vars?: unknown;
  env?: unknown;
  /** The `tools` of mise.lock. */
  locked?: unknown;
  /** Other names for tools and their versions. */
  aliases?: unknown;
}

function platformsOf(os: unknown): string[] | undefined {
  const listed = stringsOf(os) ?? [];
  const systems = listed.flatMap((name) => {
    const [, system, cpu] = /^(linux|macos|darwin)(?:\/(\w+))?$/.exec(name) ?? [];
    const prefix = cpu ? `${/arm|aarch/.test(cpu) ? "aarch64" : "x86_64"}-` : "";
    return system ? prefix + system.replace("macos", "darwin") : [];
  });
  return listed.length > 0 ? systems : undefined;
}

/** A lock that is behind the config says nothing about the version that is asked for now. */
function lockedVersion(entries: unknown, version: string): string {
  const versions = listOf(entries).map((entry) => String(fieldsOf(entry).version ?? entry));
  const isWord = !/\d/.test(version);
  return versions.find((locked) => isWord || locked.startsWith(`${version}.`)) ?? version;
}

/** The release that the lock records for this system, if it has an address and a checksum. */
function lockedFile(entries: unknown, version: string): ReleaseFile | undefined {
  const entry = fieldsOf(
    listOf(entries).find(
      (one) => fieldsOf(one).version === version.replace(/^v/, "") || fieldsOf(one).version === version,
    ),
  );
  const platform = `${process.platform === "darwin" ? "macos" : process.platform}-${process.arch}`;
  const { url, checksum } = fieldsOf(entry[`platforms.${platform}`] ?? fieldsOf(entry.platforms)[platform]);
  const sha256 = /^sha256:([0-9a-f]{64})$/.exec(String(checksum))?.[1];
  return sha256 && /^https?:/.test(String(url)) ? { url: String(url), sha256 } : undefined;
}

/** What the tool's options say about the name of the file to download. */
function filePattern({ matching, matching_regex, asset_pattern }: Record<string, unknown>): string | undefined {
  const glob =
    asset_pattern &&
    String(asset_pattern)
      .split(/\*|\{+.*?\}+/)
      .map(RegExp.escape)
      .join(".*");
  const patterns = [matching && RegExp.escape(String(matching)), matching_regex, glob && `^${glob}$`];
  return patterns.map((one) => (one ? `(?=.*(?:${one}))` : "")).join("") || undefined;
}

function releaseOf(
  repository: string | undefined,
  version: string,
  options: Record<string, unknown>,
  locked: unknown,
): ReleaseSource | undefined {
  const file = lockedFile(locked, version);
  if (!file && !repository) return undefined;
  return {
    repository,
    file,
    version: isAnyVersion(version) ? undefined : `${options.version_prefix ?? ""}${version}`,
    program: /\w[\w.+-]*$/.exec(String(options.rename_exe ?? options.bin ?? options.exe ?? ""))?.[0],
    pattern: filePattern(options),
  };
}

function rustOptions(settings: Record<string, unknown>): PlainTable {
  const lists = RUST_KEYS.map((key) => [key, listOf(settings[key]).flatMap((item) => String(item).split(/\s*,\s*/))]);
  return Object.fromEntries(lists.filter(([, list]) => list?.length));
}

/** A version is needed before entering, so a variable in it has the value of [env], or else its default. */
function askedVersion(written: string, { vars, env }: ToolSettings): string {
  return (withoutTemplates(written, vars) ?? written).replace(
    /\$\{(\w+)(?::-([^$}]*))?\}/g,
    (whole, name, fallback) => {
      const value = lookUp(fieldsOf(env), name) ?? fallback;
      return /^[\w.+-]+$/.test(String(value ?? "")) ? String(value) : whole;
    },
  );
}

/** Splits `ubi:owner/name[exe=a,matching=b]`. */
function withOptions(key: string): [name: string, options: Record<string, unknown>] {
  const [, name = key, options = ""] = /^(.*?)(?:\[(.*)\])?$/s.exec(key) ?? [];
  return [name, Object.fromEntries(Array.from(options.matchAll(/(\w+)=?([^,]*)/g), ([, one, value]) => [one, value]))];
}

/** Adds a tool with its first version, as only one can have its name on PATH. */
export function addTool(part: Part, key: string, value: unknown, file: string, settings: ToolSettings = {}): void {
  // A runtime of .NET alone cannot build the project.
  const [table = {}, ...others] = listOf(value)
    .map((one): Record<string, unknown> => (typeof one === "object" ? fieldsOf(one) : { version: one }))
    .sort((a, b) => Number("runtime" in a) - Number("runtime" in b));
  const [short] = withOptions(key);
  const alias = fieldsOf(settings.aliases)[short];
  const backend = table.backend ?? fieldsOf(alias).backend ?? alias;
  const [written, inline] = withOptions(typeof backend === "string" ? backend : key);
  const first = { ...inline, ...table };
  const own = ownToolName(written, first);
  const asked = String(first.version ?? first.prefix ?? "latest").replace(/^prefix:/, "");
  const meant = String(fieldsOf(fieldsOf(alias).versions)[asked] ?? askedVersion(asked, settings));
  const platforms = platformsOf(first.os);
  if (meant === "system" || platforms?.length === 0) return;
  if (!own) {
    part.left.push(`the tool \`${short}\`, which only mise can install; \`devshell search\` may find it in nixpkgs`);
    return;
  }
  // Aliases are how a config takes several tools from one repository.
  const choosesFile = filePattern(first) || first.rename_exe || first.bin || first.exe;
  const isPart = backend && choosesFile && own.name.startsWith("repo:") && !own.name.endsWith(`/${short}`);
  const below = isPart ? `/${short.replace(/[^\w.-]/g, "")}` : "";
  const [name, repository] = [own.name + below, own.repository && own.repository + below];
  const locked = fieldsOf(settings.locked)[short];
  const version = lockedVersion(locked, meant);
  const tool: Tool = {
    name,
    isGuess: own.isGuess,
    version,
    file,
    platforms,
    release: releaseOf(repository, version, first, locked),
    ...(name === "rust" && { options: rustOptions(first) }),
  };
  part.tools.push(tool);
  for (const [variable, entry] of Object.entries(lookUp(TOOL_VARIABLES, name) ?? {}))
    addOperation(part, variable, entry);
  const more = others.map((other) => String(other.version));
  // Each Python is also there under its version, as in `python3.14`.
  if (name === "python")
    part.tools.push(...more.map((version, at) => ({ name, version, file, platforms, priority: 20 + at })));
  else if (more.length > 0) part.left.push(`${short} ${more.join(", ")}: only the first version is taken`);
  const taken = [...TAKEN_KEYS, ...(name === "rust" ? RUST_KEYS : [])];
  leaveOtherKeys(part, first, taken, `of the tool \`${short}\``, [
    ...DOWNLOAD_KEYS,
    ...(/^(default|minimal)$/.test(String(first.profile)) ? ["profile"] : []),
  ]);
}

export function fromToolVersions(folder: ProjectFolder): Part | undefined {
  if (!folder.has(TOOL_VERSIONS_FILE)) return undefined;
  const part = emptyPart(TOOL_VERSIONS_FILE);
  // mise forgives a colon after the name.
  for (const [name = "", ...versions] of wordLines(folder.text(part.file)))
    addTool(part, name.replace(/:+$/, ""), versions, part.file);
  return part;
}
