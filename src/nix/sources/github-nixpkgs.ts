// Pins a nixpkgs on GitHub without Nix's git cache. The pin is the one that `nix flake lock` would write.

import { cachePath } from "../../cache/layout.ts";
import { readCachedJson, writeAtomically } from "../../host/files.ts";
import { hashBytes } from "../../host/hash.ts";
import { type Origin, UserError } from "../../ui/errors.ts";
import type { LockedRef } from "../lock/lock-file.ts";
import type { NixContext } from "../run/context.ts";
import { nixProblem, ownProblem } from "../run/errors.ts";
import { hasGitHubToken } from "../run/github-token.ts";
import { runNix } from "../run/process.ts";
import { type Download, downloadFile, unpackTarball } from "./unpacked.ts";

const REFERENCE = /^github:([\w-]+)\/(nixpkgs)(?:(?:\/|\?ref=|\?rev=)(\w[\w./-]*))?$/i;
const REVISION = /^[0-9a-f]{40}$/;

export function archiveUrl({ owner, repo, rev }: Partial<LockedRef>): string {
  return `https://github.com/${owner}/${repo}/archive/${rev}.tar.gz`;
}

/** Nix sends a token only while it fetches a flake. So it starts on that, and is stopped once it has named the commit. */
async function headByToken({ label, origin }: Download, context: NixContext): Promise<string | undefined> {
  let head: string | undefined;
  const stopsAt = (url: string): boolean => {
    head ??= /\/(?:tarball|archive)\/([0-9a-f]{40})/.exec(url)?.[1];
    return head !== undefined;
  };
  const args = ["flake", "prefetch", "--json", "--refresh", label];
  const undo = (): void => {
    head = undefined;
  };
  const { log } = await runNix("nix", args, context, { origin, stopsAt, undo, needsFreshAnswers: true });
  if (ownProblem(log)) throw new UserError(nixProblem(`cannot fetch ${label}`, log, origin));
  return head;
}

async function headOf(download: Download, context: NixContext): Promise<string | undefined> {
  if (hasGitHubToken()) return headByToken(download, context);
  const answer = await downloadFile(download, context);
  try {
    return JSON.parse(String(answer)).sha;
  } catch {
    return undefined;
  }
}

/** Undefined for any other source, and wherever Nix has to do it after all. */
export async function pinGitHubNixpkgs(
  { url: label, origin }: { url: string; origin?: Origin },
  context: NixContext,
): Promise<LockedRef | undefined> {
  const [, owner, repo, ref = "HEAD"] = REFERENCE.exec(label) ?? [];
  if (!owner || !repo) return undefined;
  const commit = { url: `https://api.github.com/repos/${owner}/${repo}/commits/${ref}`, label, origin };
  const rev = REVISION.test(ref) ? ref : await headOf(commit, context);
  if (!rev || !REVISION.test(rev)) return undefined;
  const url = archiveUrl({ owner, repo, rev });
  // Only a download of the commit itself is noted here, never what a lock or the version index says about it.
  const note = cachePath("packages", `${hashBytes(url)}.json`);
  const content = readCachedJson<LockedRef>(note) ?? (await unpackTarball({ url, label, origin }, context));
  if (!content) return undefined;
  writeAtomically(note, JSON.stringify(content));
  return { ...content, type: "github", owner, repo, rev };
}
