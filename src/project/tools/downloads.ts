// Tools that are downloaded from their makers' releases into the data folder, where nixpkgs does not serve.

import { existsSync } from "node:fs";
import type { Documents, ReleaseFile, ReleaseSource } from "../../config/documents.ts";
import type { PlainTable } from "../../config/tree.ts";
import { currentSystem } from "../../host/environment.ts";
import { hashBytes } from "../../host/hash.ts";
import { type ReleasePin, readLock } from "../../nix/lock/lock-file.ts";
import type { NixContext } from "../../nix/run/context.ts";
import { fits } from "../../nix/versions/numbering.ts";
import type { Origin } from "../../ui/errors.ts";
import download from "./download.bash" with { type: "text" };
import { toolConfig } from "./installers.ts";
import { programOfFile } from "./release-files.ts";
import { findRelease } from "./releases.ts";
import { type Choice, splitName } from "./substitutes.ts";
import { pinTool } from "./tool-pins.ts";

/** `init` writes a tool as `repo:OWNER/NAME`, which says enough by itself. */
export function releaseSources(written: string, releases: Documents["releases"]): ReleaseSource[] {
  const { base, version } = splitName(written);
  // A first part with a dot is another host than GitHub.
  const repository = /^repo:([\w-]+\/[\w./-]+)$/.exec(base)?.[1];
  return releases?.[written] ?? (repository ? [{ repository, version }] : []);
}

/** A linter or generator of another series gives other results. On NixOS most released programs do not start. */
export function prefersRelease({ name, otherVersion }: Choice, { repository, version = "" }: ReleaseSource): boolean {
  const series = repository && /\d+(\.\d+)?/.exec(version)?.[0];
  return !name || (!!otherVersion && !!series && !fits(otherVersion, series) && !existsSync("/etc/NIXOS"));
}

/** The options that choose a file are part of the key, so that a pin does not outlive them. */
function releaseKey({ repository, version, program = "", pattern = "" }: ReleaseSource): string {
  const options = program || pattern ? `#${hashBytes(`${program} ${pattern}`).slice(0, 8)}` : "";
  return `repo:${repository}${version ? `@${version}` : ""}${options}`;
}

export function pinnedRelease(source: ReleaseSource, context: NixContext): ReleasePin | undefined {
  const pin = readLock(context.lock).tools?.[releaseKey(source)];
  return typeof pin === "object" && pin.files[currentSystem()] ? pin : undefined;
}

export function knownRelease(source: ReleaseSource, context: NixContext): ReleasePin | undefined {
  const { version = "", file } = source;
  return file ? { version, files: { [currentSystem()]: file } } : pinnedRelease(source, context);
}

export async function lockedRelease(source: ReleaseSource, origin: Origin, context: NixContext): Promise<ReleasePin> {
  const lookUp = (): Promise<ReleasePin> => findRelease(source, currentSystem());
  return knownRelease(source, context) ?? pinTool(releaseKey(source), origin, context, lookUp);
}

/** The steps that download the releases, and the version of each pin that they use. */
export function downloads(
  sources: readonly (readonly [written: string, source: ReleaseSource])[],
  context: NixContext,
): { configs: PlainTable[]; versions: Record<string, string> } {
  const [byFile, versions] = [new Map<string, PlainTable>(), {} as Record<string, string>];
  for (const [written, source] of sources) {
    const { version, files } = knownRelease(source, context) as ReleasePin;
    const { url, sha256 = "" } = files[currentSystem()] as ReleaseFile;
    const title = source.program ?? source.repository ?? splitName(written).base.replace(/^repo:/, "");
    const name = source.program ?? (programOfFile(url.replace(/.*\//, "")) || title.replace(/.*\//, ""));
    const tool = { title, version: hashBytes(url + sha256).slice(0, 12), isOptional: true };
    byFile.set(tool.version, toolConfig(tool, download, { name, url, sha256 }, []));
    if (!source.file) versions[releaseKey(source)] = version;
  }
  return { configs: [...byFile.values()], versions };
}
