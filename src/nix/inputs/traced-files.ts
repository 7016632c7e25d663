import { realpathSync } from "node:fs";
import { cachePath } from "../../cache/layout.ts";
import { type Inputs, readFromDisk } from "../../config/inputs.ts";
import {
  changeStamp,
  isInside,
  readCachedJson,
  statIfPresent,
  unlessMissing,
  writeAtomically,
} from "../../host/files.ts";
import { contentHash, hashBytes, hashData } from "../../host/hash.ts";
import type { NixContext } from "../run/context.ts";
import { findNix, type NixResult, storeFolder } from "../run/process.ts";

/** The Nix files outside the store that an evaluation read. Its result holds while they are unchanged. */
interface Trace {
  /** By content hash. Read through `Inputs`, so they are watched and covered by trust. */
  project: Record<string, string>;
  /** A local checkout of nixpkgs can have thousands, so they are hashed only when their size or time differs. */
  other: Record<string, [stamp: string, hash: string]>;
}

export interface TraceOptions {
  /** Folders whose files are not the project's. */
  foreign?: string[];
  /** Store paths that are copies of the project's folders, each with its original. */
  copies?: Record<string, string>;
  /** Files that count although the log does not name them, such as a flake.lock. */
  also?: string[];
  /** Keeps only the foreign files, for a result in which the project had no part. */
  foreignOnly?: boolean;
}

const MAX_VARIANTS = 16;
const EVALUATING_FILE = /^evaluating file '(.*)'$/gm;

/** Newer versions of Nix show a flake's file below the flake's address: `«git+file:///top?rev=…»/x.nix`. */
function originalOf(shown: string, copies: Record<string, string>): string[] {
  if (shown.startsWith("/")) {
    const copy = Object.keys(copies).find((folder) => isInside(folder, shown));
    return [copy ? copies[copy] + shown.slice(copy.length) : shown];
  }
  const [, address, rest] = /^«(?:git\+file:\/\/|path:)(\/[^?»]*)[^»]*»(\/.*)$/.exec(shown) ?? [];
  const folder = address && decodeURIComponent(address);
  return folder && Object.values(copies).some((top) => isInside(top, folder)) ? [folder + rest] : [];
}

/** Runs an evaluation with the flag that makes Nix name the files. Lix names them only in its debug log. */
export async function withFilesLogged(run: (flag: string) => Promise<NixResult>): Promise<NixResult> {
  const nix = unlessMissing(() => realpathSync(findNix() ?? "")) ?? "";
  const needsDebugLog = cachePath("packages", `debug-log-${hashBytes(nix)}`);
  if (!/-lix-\d/.test(nix) && !statIfPresent(needsDebugLog)) {
    const result = await run("-v");
    if (!result.ok || result.log.search(EVALUATING_FILE) >= 0) return result;
    writeAtomically(needsDebugLog, "");
  }
  return run("-vvv");
}

/** The files outside the store that such a log names. */
export function evaluatedFiles(log: string, copies: Record<string, string>): string[] {
  const files = Array.from(log.matchAll(EVALUATING_FILE), ([, shown = ""]) => originalOf(shown, copies)).flat();
  const fixed = [storeFolder(), cachePath("scratch")];
  return [...new Set(files)].filter(
    (path) => !fixed.some((folder) => isInside(folder, path)) && statIfPresent(path)?.isFile(),
  );
}

function noteForeign({ other }: Trace, inputs: Inputs): void {
  for (const path of Object.keys(other)) inputs.foreign.set(path, changeStamp(path));
}

/** Returns the trace's id. Call it after a failed evaluation too: the files that it read are worth watching. */
export function recordTrace(
  log: string,
  { inputs }: NixContext,
  { foreign = [], copies = {}, also = [], foreignOnly = false }: TraceOptions = {},
): string {
  const trace: Trace = { project: {}, other: {} };
  for (const path of [...evaluatedFiles(log, copies), ...also]) {
    if (foreign.some((folder) => isInside(folder, path)))
      trace.other[path] = [changeStamp(path), contentHash(readFromDisk(path))];
    else if (!foreignOnly) trace.project[path] = contentHash(inputs.read(path));
  }
  noteForeign(trace, inputs);
  const id = hashData(trace);
  writeAtomically(cachePath("evaluations", `${id}.json`), JSON.stringify(trace));
  return id;
}

function holds(id: string, { inputs }: NixContext): boolean {
  const trace = readCachedJson<Trace>(cachePath("evaluations", `${id}.json`));
  if (!trace) return false;
  const project = Object.entries(trace.project);
  // Only a trace that holds may add inputs: a file that the project no longer imports must not need trust.
  const peek = (path: string): Buffer | undefined => (inputs.allowed ? inputs.allowed.get(path) : readFromDisk(path));
  const unchanged =
    project.every(([path, hash]) => contentHash(peek(path)) === hash) &&
    Object.entries(trace.other).every(
      ([path, [old, hash]]) => changeStamp(path) === old || contentHash(readFromDisk(path)) === hash,
    );
  if (!unchanged) return false;
  for (const [path] of project) inputs.read(path);
  noteForeign(trace, inputs);
  return true;
}

type Variants<T> = { trace: string; value: T }[];

/** Results of evaluations. A key keeps several, so that going back to a branch finds its result again. */
export class TracedCache<T> {
  private readonly verdicts = new Map<string, boolean>();

  constructor(private readonly context: NixContext) {}

  get(file: string): T | undefined {
    return readCachedJson<Variants<T>>(file)?.find(({ trace }) => {
      if (!this.verdicts.has(trace)) this.verdicts.set(trace, holds(trace, this.context));
      return this.verdicts.get(trace);
    })?.value;
  }

  put(file: string, trace: string, value: T): void {
    const others = (readCachedJson<Variants<T>>(file) ?? []).filter((variant) => variant.trace !== trace);
    writeAtomically(file, JSON.stringify([{ trace, value }, ...others].slice(0, MAX_VARIANTS)));
  }
}
