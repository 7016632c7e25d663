// Finds where a project went whose hooks are installed, but whose config is no longer in its place.
import { basename, dirname, resolve } from "node:path";
import type { HookName } from "../extras/git/hook-names.ts";
import { gitOutput } from "../host/git.ts";
import { quote } from "../shell/quote.ts";
import type { Problem } from "../ui/errors.ts";
import { textOf } from "./managers.ts";
import type { RecordedRun } from "./record.ts";

/** Runs at the top of the work tree. `isCertain`: git has seen the file renamed. */
export function movedProject(
  config: string,
  runs: RecordedRun[],
  name: HookName,
): (Problem & { isCertain: boolean }) | undefined {
  const git = (...args: string[]): string[] =>
    gitOutput(".", "-c", "core.hooksPath=/dev/null", ...args)
      ?.toString()
      .split("\0") ?? [];
  const isUninstalled = (path: string): boolean =>
    basename(path) === basename(config) &&
    !runs.some((run) => [run.config, run.config.replace(/[^/]*$/, "nix/$&")].includes(path));
  const candidates = git("ls-files", "-z", "--cached", "--others", "--exclude-standard").filter(isUninstalled);
  if (candidates.length === 0) return undefined;
  // The last commit that touched the config has either deleted it or still holds it.
  const last = git("rev-list", "-1", "HEAD", "--", config).join().trim();
  const renames = (base: string): string[] =>
    git("diff", "-M", "--diff-filter=R", "--name-only", "-z", base, "--", config, ...candidates);
  const renamed = last && [...renames(last), ...renames(`${last}^`)].find(Boolean);
  const found = renamed || candidates.find((path) => textOf(path).includes(name));
  if (!found) return undefined;
  return {
    message: renamed
      ? `${config} has moved to ${found}`
      : `${config} is gone, and the hooks of ${found} are not installed`,
    help: `read it, then run: devshell -C ${quote(dirname(resolve(found)))} hooks install`,
    isCertain: !!renamed,
  };
}
