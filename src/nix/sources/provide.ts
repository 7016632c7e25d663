// Gets the pinned sources that an evaluation turns out to need. `flakes.nix` stops at one that is not on this machine,
// and the evaluation starts again once devshell has tried the quick ways. What is still missing then, Nix fetches.

import { relative } from "node:path";
import { withLock } from "../../cache/lock.ts";
import { withdrawFolder } from "../../cache/publish.ts";
import { holdRoots } from "../../cache/roots.ts";
import { isInside, statIfPresent } from "../../host/files.ts";
import { type Origin, UserError } from "../../ui/errors.ts";
import { isFirstTime } from "../../ui/once.ts";
import type { LockedRef } from "../lock/lock-file.ts";
import { binaryCaches, publicAddress } from "../run/binary-caches.ts";
import type { NixContext } from "../run/context.ts";
import { derivationsMention } from "../run/derivation.ts";
import { nixErrorText, nixProblem } from "../run/errors.ts";
import { NIXPKGS_ARCHIVE } from "../run/network-watch.ts";
import { type NixResult, runNix, storeFolder } from "../run/process.ts";
import { addToStore } from "../run/realise.ts";
import { archiveUrl } from "./github-nixpkgs.ts";
import { sourceStorePath, sourcesFolder, unpackedFolder, unpackedFolders, unpackTarball } from "./unpacked.ts";

/** What `flakes.nix` reports. `inStore`: a folder in the cache would not do. */
interface Need {
  locked: LockedRef;
  inStore: boolean;
}

const MISSING_FILE = /No such file or directory|does not exist|unexpected end of file/;

/** The hashes of the sources that Nix is to fetch by itself. */
const leftToNix = new Set<string>();

export function leaveToNix({ narHash }: LockedRef): void {
  leftToNix.add(String(narHash));
}

/** The `sources` of `flakes.nix`. `data` holds the pins that the evaluation may use, at any depth. */
export function sourceInstructions(data: unknown, context: NixContext): Record<string, unknown> {
  const hashes = JSON.stringify(data).match(/(?<="narHash":")sha256-[\w+/]{43}=/g) ?? [];
  return {
    folder: sourcesFolder(),
    paths: Object.fromEntries(hashes.map((narHash) => [narHash, sourceStorePath(narHash)])),
    leftToNix: [...leftToNix],
    hasCaches: binaryCaches(context).length > 0,
  };
}

function tarballOf(locked: LockedRef): string | undefined {
  const isOnGitHub = locked.type === "github" && !locked.host && /^[0-9a-f]{40}$/.test(String(locked.rev));
  const url = isOnGitHub ? archiveUrl(locked) : locked.type === "tarball" ? String(locked.url) : "";
  return url.startsWith("http") && NIXPKGS_ARCHIVE.test(url) ? url : undefined;
}

/** The path follows from the content's hash, so Nix checks it without a signature. A cache that fails is passed over. */
async function takeFromBinaryCache(path: string, context: NixContext): Promise<void> {
  if (context.offline || binaryCaches(context).length === 0) return;
  await runNix("nix-store", ["--realise", "--ignore-unknown", path], { ...context, triesOnce: true });
}

async function unpack(locked: LockedRef, context: NixContext, origin?: Origin): Promise<void> {
  const url = tarballOf(locked);
  if (!url || context.offline) return;
  const label = publicAddress(url);
  const { narHash = locked.narHash } = (await unpackTarball({ url, label, origin }, context)) ?? {};
  if (narHash === locked.narHash) return;
  const mismatch = `error: NAR hash mismatch: expected ${locked.narHash}, but got ${narHash}`;
  throw new UserError(nixProblem(`cannot fetch ${label}`, mismatch, origin));
}

function copyToStore(folder: string, context: NixContext): Promise<string> {
  return addToStore(folder, "source", "nixpkgs", context);
}

/** The store path of the source that holds `path`, which is put there if need be. Undefined for a local folder. */
export async function storedSource(path: string, context: NixContext): Promise<string | undefined> {
  const holder = [storeFolder(), sourcesFolder()].find((folder) => isInside(folder, path));
  if (!holder) return undefined;
  const [name] = relative(holder, path).split("/");
  const stored = `${storeFolder()}/${name}`;
  holdRoots([stored]);
  if (!statIfPresent(stored)) await copyToStore(`${holder}/${name}`, context);
  return stored;
}

async function provide({ locked, inStore }: Need, context: NixContext, origin?: Origin): Promise<void> {
  const narHash = String(locked.narHash);
  const [path, folder] = [sourceStorePath(narHash), (): string => unpackedFolder(narHash)];
  const isAtHand = (): boolean => !!(statIfPresent(path) || (!inStore && statIfPresent(folder())));
  holdRoots([path]);
  const fetchIt = async (): Promise<void> => {
    if (!isAtHand()) await takeFromBinaryCache(path, context);
    if (!isAtHand() && !statIfPresent(folder())) await unpack(locked, context, origin);
    if (!isAtHand() && statIfPresent(folder())) await copyToStore(folder(), context);
  };
  await withLock(path, fetchIt, "waiting for another devshell to finish a download");
  // A source that is asked for twice is not where Nix looks for it.
  if (inStore || !isAtHand() || !isFirstTime(`provided ${narHash}`)) leaveToNix(locked);
}

/** Mends what is wrong with the folders that an evaluation used, and says whether it has to be repeated. */
async function mendFolders({ ok, stdout, log }: NixResult, mended: Set<string>, context: NixContext): Promise<boolean> {
  const folders = unpackedFolders().filter((folder) => !mended.has(folder));
  if (folders.length === 0) return false;
  if (ok) {
    // A package that holds the folder's own path would differ from the one that Nix makes out of its store.
    const leaked = derivationsMention(stdout, folders);
    for (const folder of leaked) {
      mended.add(folder);
      await copyToStore(folder, context);
    }
    return leaked.length > 0;
  }
  const error = nixErrorText(log);
  const suspect = MISSING_FILE.test(error) && folders.find((folder) => error.includes(folder));
  if (!suspect || !isFirstTime(`checked ${suspect}`)) return false;
  // A program that tidies caches may have taken some of its files.
  const { stdout: narHash } = await runNix("nix", ["hash", "path", suspect], context);
  if (unpackedFolder(narHash.trim()) === suspect) return false;
  withdrawFolder(suspect);
  return true;
}

/** Repeats `evaluate` until it has all of its sources. */
export async function withSources<T extends NixResult>(
  evaluate: () => Promise<T>,
  context: NixContext,
  origin?: Origin,
): Promise<T> {
  const mended = new Set<string>();
  for (;;) {
    // Another evaluation of this process may add to the list meanwhile.
    const notToAskFor = new Set(leftToNix);
    holdRoots(unpackedFolders());
    const result = await evaluate();
    const asked = !result.ok && /devshell-needs (\{"inStore".*\})/.exec(nixErrorText(result.log))?.[1];
    const need = asked ? (JSON.parse(asked) as Need) : undefined;
    if (need && !notToAskFor.has(String(need.locked.narHash))) await provide(need, context, origin);
    else if (!(await mendFolders(result, mended, context))) return result;
  }
}
