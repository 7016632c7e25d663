// The [tools] of mise, and the lines of .tool-versions.

import type { Download } from "../../config/documents.ts";
import { TOOL_VERSIONS_FILE } from "../../config/tool-files.ts";
import type { PlainTable } from "../../config/tree.ts";
import type { ProjectFolder } from "../folder.ts";
import { emptyPart, fieldsOf, leaveOtherKeys, listOf, type Part, stringsOf, type Tool } from "../part.ts";
import { withoutTemplates } from "./templates.ts";
import { ownToolName, wordLines } from "./tool-names.ts";

const VERSION_KEYS = ["version", "prefix", "os"];
/** These only tell mise how to find and unpack a release. */
const DOWNLOAD_KEYS = "exe bin matching matching_regex asset_pattern platforms extract_all depends locked".split(" ");
const RUST_KEYS = ["components", "targets"];

export interface ToolSettings {
  vars?: unknown;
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
function downloadOf(written: string, entries: unknown, version: string): Download | undefined {
  const entry = fieldsOf(
    listOf(entries).find(
      (one) => fieldsOf(one).version === version.replace(/^v/, "") || fieldsOf(one).version === version,
    ),
  );
  const platform = `${process.platform === "darwin" ? "macos" : process.platform}-${process.arch}`;
  const { url, checksum } = fieldsOf(entry[`platforms.${platform}`] ?? fieldsOf(entry.platforms)[platform]);
  const sha256 = /^sha256:([0-9a-f]{64})$/.exec(String(checksum))?.[1];
  const name = /[\w.+-]+$/.exec(written)?.[0];
  return name && sha256 && /^https?:/.test(String(url)) ? { name, url: String(url), sha256 } : undefined;
}

function rustOptions(settings: Record<string, unknown>): PlainTable {
  const lists = RUST_KEYS.map((key) => [key, listOf(settings[key]).flatMap((item) => String(item).split(/\s*,\s*/))]);
  return Object.fromEntries(lists.filter(([, list]) => list?.length));
}

/** Adds a tool with its first version, as only one can be on PATH. */
export function addTool(part: Part, key: string, value: unknown, file: string, settings: ToolSettings = {}): void {
  const [first = {}, ...others] = listOf(value).map((one) =>
    typeof one === "object" ? fieldsOf(one) : { version: one },
  );
  const [, written = key, inlineOptions] = /^(.*?)(?:\[(.*)\])?$/s.exec(key) ?? [];
  const alias = fieldsOf(settings.aliases)[written];
  const backend = fieldsOf(alias).backend ?? alias;
  const name = ownToolName(typeof backend === "string" ? backend : written);
  const asked = String(first.version ?? first.prefix ?? "latest").replace(/^prefix:/, "");
  const meant = String(fieldsOf(fieldsOf(alias).versions)[asked] ?? withoutTemplates(asked, settings.vars) ?? asked);
  const platforms = platformsOf(first.os);
  if (meant === "system" || platforms?.length === 0) return;
  if (!name) {
    part.left.push(`the tool \`${written}\`, which only mise can install; \`devshell search\` may find it in nixpkgs`);
    return;
  }
  const version = lockedVersion(fieldsOf(settings.locked)[written], meant);
  const download = downloadOf(String(first.bin ?? first.exe ?? written), fieldsOf(settings.locked)[written], version);
  const tool: Tool = {
    name,
    version,
    file,
    platforms,
    download,
    ...(name === "rust" && { options: rustOptions(first) }),
  };
  part.tools.push(tool);
  const more = others.map((other) => other.version).join(", ");
  if (more) part.left.push(`${written} ${more}: only the first version is taken`);
  if (inlineOptions) part.left.push(`\`${inlineOptions}\` of the tool \`${written}\``);
  const taken = [...VERSION_KEYS, ...(name === "rust" ? RUST_KEYS : [])];
  leaveOtherKeys(part, first, taken, `of the tool \`${written}\``, DOWNLOAD_KEYS);
}

export function fromToolVersions(folder: ProjectFolder): Part | undefined {
  if (!folder.has(TOOL_VERSIONS_FILE)) return undefined;
  const part = emptyPart(TOOL_VERSIONS_FILE);
  // mise forgives a colon after the name.
  for (const [name = "", ...versions] of wordLines(folder.text(part.file)))
    addTool(part, name.replace(/:+$/, ""), versions, part.file);
  return part;
}
