import { dirname } from "node:path";
import * as v from "valibot";
import { cachePath } from "../../cache/layout.ts";
import { readFromDisk } from "../../config/inputs.ts";
import { readCachedJson, writeAtomically } from "../../host/files.ts";
import { hashBytes } from "../../host/hash.ts";
import { type Origin, UserError } from "../../ui/errors.ts";
import { escapeControls, inform } from "../../ui/output.ts";
import { displayPath } from "../../ui/report.ts";
import { runProgram } from "../eval/program.ts";
import type { LockedRef } from "../lock/lock-file.ts";
import { folderOrAddress } from "../lock/nixpkgs-source.ts";
import { fetchPins } from "../lock/pins.ts";
import type { PackageSet } from "../packages/package-set.ts";
import type { NixContext } from "../run/context.ts";
import { parseNixJson } from "../run/errors.ts";
import main from "./read-index.nix" with { type: "text" };
import { checkedIndexFiles, INDEX_FILES, type IndexFiles, parseIndexFiles, VersionIndex } from "./version-index.ts";

const DEFAULT_INDEX = "github:fzakaria/nixpkgs-multiverse";
const FRESH_FOR_MS = 24 * 60 * 60 * 1000;

const copySchema = v.object({ fetchedAt: v.number(), narHash: v.string(), files: v.unknown() });

interface Copy {
  fetchedAt: number;
  narHash: string;
  files: IndexFiles;
}

export interface IndexNeeds {
  /** `update` moves pins, so a copy from the cache is never good enough for it. */
  current?: boolean;
  /** A cached copy for which this is false is fetched again, however young: the version may be new. */
  suffices?: (index: VersionIndex) => boolean;
}

function readCopy(file: string): Copy | undefined {
  const parsed = v.safeParse(copySchema, readCachedJson(file));
  const files = parsed.success && checkedIndexFiles(parsed.output.files);
  return files ? { ...parsed.output, files } : undefined;
}

async function readFiles(url: string, locked: LockedRef, context: NixContext, origin?: Origin): Promise<IndexFiles> {
  const source = { kind: "locked", locked } as const;
  const set: PackageSet = { source, config: {}, overlays: [], pins: {}, overridden: false };
  const outcome = await runProgram({ main, data: { names: INDEX_FILES }, origin }, set, context);
  if (!outcome.ok) throw new UserError(outcome.problem(`cannot read ${url}`, origin));
  return parseIndexFiles(url, parseNixJson<(string | null)[]>(outcome.stdout));
}

async function remoteIndex(
  url: string,
  needs: IndexNeeds,
  context: NixContext,
  origin?: Origin,
): Promise<VersionIndex> {
  const file = cachePath("versions", `${hashBytes(url)}.json`);
  const copy = readCopy(file);
  const cached = copy && !needs.current && new VersionIndex(copy.files);
  const usable = cached && (needs.suffices?.(cached) ?? true) ? cached : undefined;
  const isFresh = copy && !context.refresh && Math.abs(Date.now() - copy.fetchedAt) < FRESH_FOR_MS;
  if (usable && (isFresh || context.offline)) return usable;
  try {
    const [locked = {}] = await fetchPins([{ url, origin }], context);
    const files = copy && copy.narHash === locked.narHash ? copy.files : await readFiles(url, locked, context, origin);
    writeAtomically(file, JSON.stringify({ fetchedAt: Date.now(), narHash: String(locked.narHash), files }));
    return new VersionIndex(files);
  } catch (error) {
    if (!(error instanceof UserError) || !usable || !copy) throw error;
    const day = new Date(copy.fetchedAt).toJSON().slice(0, 10);
    inform(escapeControls(`using the version index of ${day}: ${error.message}`));
    return usable;
  }
}

/** Throws a `UserError` that says why, where the index is turned off or cannot be had. */
export async function openVersionIndex(context: NixContext, needs: IndexNeeds = {}): Promise<VersionIndex> {
  const { value = DEFAULT_INDEX, origin } = context.nixpkgs.versionIndex ?? {};
  if (value === false) {
    const help = "remove `version_index = false` from [nixpkgs] to look it up";
    throw new UserError({ message: "the version index is turned off", origin, help });
  }
  const place = folderOrAddress(value, origin ? dirname(origin.file) : ".");
  if ("url" in place) return remoteIndex(place.url, needs, context, origin);
  const texts = INDEX_FILES.map((name) => readFromDisk(`${place.folder}/${name}`)?.toString());
  return new VersionIndex(parseIndexFiles(displayPath(place.folder), texts));
}
