import { writeFileSync } from "node:fs";
import { cachePath } from "../../cache/layout.ts";
import { removeTree } from "../../cache/publish.ts";
import { makePrivateFolder, readIfPresent, temporaryName, writeAtomically } from "../../host/files.ts";
import { type Origin, UserError } from "../../ui/errors.ts";
import { withProgress } from "../../ui/progress.ts";
import { displayPath } from "../../ui/report.ts";
import { PRINT_LOCK } from "../flake/flake-lock.ts";
import { withoutPassword } from "../run/binary-caches.ts";
import { type LockStore, NeedsNixError, type NixContext } from "../run/context.ts";
import { failedDownloads } from "../run/download-failures.ts";
import { nixProblem, parseNixJson } from "../run/errors.ts";
import { runNix } from "../run/process.ts";
import { pinGitHubNixpkgs } from "../sources/github-nixpkgs.ts";
import { leaveToNix } from "../sources/provide.ts";
import { type LockedRef, readLock, writeLock } from "./lock-file.ts";

export interface SourceRef {
  /** A flake reference, or the address of a tarball. */
  url: string;
  origin?: Origin;
}

/** A lock that is no project's input. */
export function plainLockStore(path: string): LockStore {
  return { path, read: () => readIfPresent(path), write: (text) => writeAtomically(path, text) };
}

/** Holds the pin of DEVSHELL_NIXPKGS. */
export function overrideLockStore(): LockStore {
  return plainLockStore(cachePath("packages", "override.lock"));
}

export function nixString(text: string): string {
  return `"${text.replace(/["\\$]/g, "\\$&").replaceAll("\r", "\\r")}"`;
}

function flakeInput({ url }: SourceRef, index: number): string {
  const type = /^(https?|file):\/\//.test(url) ? 'type = "tarball"; ' : "";
  return `inputs.s${index} = { ${type}url = ${nixString(url)}; flake = false; };`;
}

/** Nix locks such a repository to content that nobody can fetch again. */
function uncommitted(source: SourceRef): UserError {
  return new UserError({
    message: `${source.url} has uncommitted changes, so it cannot be pinned`,
    origin: source.origin,
    help: "commit them, end the address with ?ref=BRANCH, or name the folder by its path to use it as it is",
  });
}

/** Only newer versions of Nix name the input, and none does where it has fallen back on an earlier answer. */
function failedSource(sources: SourceRef[], log: string): SourceRef | undefined {
  if (sources.length === 1) return sources[0];
  const address = failedDownloads(log).at(-1)?.url.toLowerCase() ?? "";
  const placeOf = (url: string): string => /^[\w+]+:\/*([^/]+\/[^/?#]+)/.exec(url.toLowerCase())?.[1] ?? url;
  return (
    sources[Number(/flake input 's(\d+)'/.exec(log)?.[1])] ?? sources.find(({ url }) => address.includes(placeOf(url)))
  );
}

/** One Nix process locks a flake that has all the sources as inputs. */
async function pinWithNix(sources: SourceRef[], context: NixContext): Promise<LockedRef[]> {
  if (sources.length === 0) return [];
  const flake = temporaryName(cachePath("scratch", "pin"));
  makePrivateFolder(flake);
  try {
    writeFileSync(`${flake}/flake.nix`, `{ ${sources.map(flakeInput).join(" ")} outputs = _: { }; }\n`);
    const flags = ["--log-format", "internal-json", ...(context.offline ? [] : ["--refresh"])];
    const options = { cwd: flake, origin: sources[0]?.origin, needsFreshAnswers: true };
    const { ok, stdout, log } = await runNix("nix", [...PRINT_LOCK, ...flags], context, options);
    if (!ok) {
      const failed = failedSource(sources, log);
      throw new UserError(
        nixProblem(`cannot fetch ${failed ? withoutPassword(failed.url) : "a source"}`, log, failed?.origin),
      );
    }
    const { locks } = parseNixJson<{ locks: { nodes: Record<string, { locked: LockedRef }> } }>(stdout);
    return sources.map((source, index) => {
      const locked = locks.nodes[`s${index}`]?.locked ?? {};
      if (locked.type === "git" && !locked.rev) throw uncommitted(source);
      // Nix has just fetched it, so no other way is quicker.
      leaveToNix(locked);
      return locked;
    });
  } finally {
    removeTree(flake);
  }
}

/** Where each source points now. */
export async function fetchPins(sources: SourceRef[], context: NixContext): Promise<LockedRef[]> {
  if (!context.mayStartNix) throw new NeedsNixError();
  const remote = context.offline && sources.find(({ url }) => !/^(git\+)?file:|^path:/.test(url));
  if (remote) {
    throw new UserError({
      message: `${remote.url} must be looked up online`,
      origin: remote.origin,
      help: "run this once without --offline",
    });
  }
  return withProgress(`fetching ${sources.map(({ url }) => withoutPassword(url)).join(", ")}`, async () => {
    const pins = new Map<SourceRef, LockedRef | undefined>();
    for (const source of sources) pins.set(source, await pinGitHubNixpkgs(source, context));
    const others = sources.filter((source) => !pins.get(source));
    const ofOthers = await pinWithNix(others, context);
    return sources.map((source) => pins.get(source) ?? ofOthers[others.indexOf(source)] ?? {});
  });
}

/** The pin of each source, by its url. One that has none gets one, and the lock is written. */
export async function pinSources(sources: SourceRef[], context: NixContext): Promise<Record<string, LockedRef>> {
  if (sources.length === 0) return {};
  const lock = readLock(context.lock);
  const unpinned = [...new Map(sources.map((source) => [source.url, source])).values()].filter(
    ({ url }) => !Object.hasOwn(lock.sources, url),
  );
  const [first] = unpinned;
  if (!first) return lock.sources;
  if (context.locked) {
    const message = `${displayPath(context.lock.path)} has no pin for ${first.url}, and --locked forbids adding one`;
    throw new UserError({ message, origin: first.origin, help: "run `devshell lock` and commit the result" });
  }
  context.inputs.requireDiskIsAllowed();
  for (const [index, locked] of (await fetchPins(unpinned, context)).entries())
    lock.sources[unpinned[index]?.url ?? ""] = locked;
  writeLock(context.lock, lock);
  return lock.sources;
}
