import { realpathSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { indexFile } from "../../cache/git-tree.ts";
import { cachePath } from "../../cache/layout.ts";
import type { Inputs } from "../../config/inputs.ts";
import { isInside, linkAtomically, statIfPresent } from "../../host/files.ts";
import { homeFolder } from "../../host/folders.ts";
import { gitOutput, runGit, workTreeAround } from "../../host/git.ts";
import { hashBytes } from "../../host/hash.ts";
import { shellWord } from "../../shell/quote.ts";
import { type Origin, type Problem, UserError } from "../../ui/errors.ts";
import { isTerminal, write } from "../../ui/output.ts";
import { displayPath, warn } from "../../ui/report.ts";
import type { NixContext } from "../run/context.ts";
import { runNix } from "../run/process.ts";
import { privatePathsIn } from "./private-files.ts";

/** A flake in a local folder, which Nix reads with its uncommitted changes. */
export interface OwnFlake {
  /** Holds flake.nix. */
  folder: string;
  /** What Nix copies into the store: the top of the git work tree, or outside git the folder itself. */
  top: string;
  /** From `top` to `folder`; empty where they are the same. */
  subfolder: string;
  inGit: boolean;
  shallow: boolean;
}

/** Older versions take `%20` in a `file:` address for part of the folder's name. */
export const FIRST_TO_DECODE_URLS = "2.20";

function tracked(top: string, files: readonly string[]): string[] {
  const inside = files.filter((file) => isInside(top, file));
  const names = inside.length > 0 ? gitOutput(top, "ls-files", "-z", "--", ...inside)?.toString() : undefined;
  return inside.filter((file) => names?.split("\0").includes(relative(top, file)));
}

export function untrackedProblem(file: string, origin?: Origin): Problem {
  const path = displayPath(file);
  return {
    message: `git does not track ${path}, so Nix cannot see it`,
    origin,
    help: `run \`git add ${shellWord(path)}\``,
  };
}

function refusedRepositoryProblem(top: string, said: string, origin?: Origin): Problem {
  return {
    message: `git cannot read the repository ${top}, so Nix cannot tell which files belong to the flake`,
    origin,
    detail: said.split("\n")[0],
    help: said.includes("safe.directory")
      ? `it belongs to another user; if you trust them, run \`git config --global --add safe.directory ${shellWord(top)}\``
      : "`git status` in that folder shows the fault",
  };
}

/** Starts git, so call it only on the way to Nix. Throws where flake.nix is missing, or not tracked. */
export function ownFlake(path: string, origin?: Origin): OwnFlake {
  if (!statIfPresent(join(path, "flake.nix"))) {
    const message = `there is no ${displayPath(join(path, "flake.nix"))}`;
    throw new UserError({ message, origin, help: "name a folder that holds a flake" });
  }
  const folder = realpathSync(path);
  const repository = workTreeAround(folder);
  if (!repository) return { folder, top: folder, subfolder: "", inGit: false, shallow: false };
  const answer = runGit(folder, ["rev-parse", "--is-shallow-repository", "--show-toplevel"]);
  const [, shallow, top] = /^(\w+)\n(.+)\n$/s.exec(answer.stdout.toString()) ?? [];
  // Taking it for a plain folder would copy the files that git ignores into the store, which every user can read.
  if (!answer.ok || !top) throw new UserError(refusedRepositoryProblem(repository, answer.stderr, origin));
  const file = join(folder, "flake.nix");
  if (tracked(top, [file]).length === 0) throw new UserError(untrackedProblem(file, origin));
  return { folder, top, subfolder: relative(top, folder), inGit: true, shallow: shallow === "true" };
}

/** The same for a project, whose shell hook tries again once `git add` or git's settings may have mended a failure. */
export function ownFlakeFor({ watched }: Inputs, path: string, origin?: Origin): OwnFlake {
  try {
    return ownFlake(path, origin);
  } catch (error) {
    const top = workTreeAround(path);
    if (top) for (const file of [indexFile(top), join(homeFolder(), ".gitconfig")]) watched.set(file, "time");
    throw error;
  }
}

function encodePath(path: string): string {
  return encodeURIComponent(path)
    .replaceAll("%2F", "/")
    .replace(/[!'()*]/g, (character) => `%${character.charCodeAt(0).toString(16)}`);
}

/** `top` for an address. `old` goes through a link with a plain name, where `top` has none. */
export function addressPaths({ top, inGit }: OwnFlake): { current: string; old: string } {
  const current = encodePath(top);
  if (current === top) return { current, old: top };
  const link = cachePath("scratch", `flake-${hashBytes(top)}`);
  linkAtomically(top, link);
  // Without the dot, `path:` would copy the link instead of the folder.
  return { current, old: inGit ? link : `${link}/.` };
}

/** For Nix's command line. Asks Nix for its version only where the path needs escaping. */
export async function flakeReference(flake: OwnFlake, context: NixContext): Promise<string> {
  const { current, old } = addressPaths(flake);
  const banner = current === old ? "" : (await runNix("nix", ["--version"], context)).stdout;
  const version = /\d+\.\d+(?=\S*$)/m.exec(banner)?.[0];
  const isOld = version && !Bun.semver.satisfies(`${version}.0`, `>=${FIRST_TO_DECODE_URLS}`);
  const path = isOld ? old : current;
  if (!flake.inGit) return `path:${path}`;
  const query = [flake.subfolder && `dir=${encodePath(flake.subfolder)}`, flake.shallow && "shallow=1"].filter(Boolean);
  return `git+file://${path}${query.length > 0 ? `?${query.join("&")}` : ""}`;
}

/** How `flakes.nix` is to copy the flake into the store. */
export function copyInstructions(flake: OwnFlake, context: NixContext): Record<string, unknown> {
  const { top, inGit } = flake;
  if (!inGit) return { ...flake, leftOut: [...privatePathsIn(top, context), join(top, ".git")] };
  const url = `file://${encodePath(top)}`;
  if (encodePath(top) === top) return { ...flake, url };
  const kept: Record<string, true> = {};
  for (const name of gitOutput(top, "ls-files", "-z")?.toString()?.split("\0") ?? [])
    for (let path = join(top, name); path.length > top.length; path = dirname(path)) kept[path] = true;
  return { ...flake, url, kept };
}

/** Call before Nix copies the flake at `top`. `dotenv` holds absolute paths. */
export function warnAboutTrackedDotenv(top: string, dotenv: readonly string[]): void {
  for (const path of tracked(top, dotenv).map(displayPath)) {
    // A progress line may stand there.
    if (isTerminal(2)) write(2, "\r\x1b[K");
    warn({
      message: `git tracks ${path}, so Nix copies it into its store, where every user of this machine can read it`,
      help: `if it holds secrets, run \`git rm --cached ${shellWord(path)}\` and add it to .gitignore`,
    });
  }
}
