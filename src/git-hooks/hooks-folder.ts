import { isAbsolute, join, relative } from "node:path";
import { baseEnvironment } from "../host/environment.ts";
import { isInside, statIfPresent } from "../host/files.ts";
import { runGit } from "../host/git.ts";
import type { Problem } from "../ui/errors.ts";
import { isHuskyFolder } from "./managers.ts";
import type { Repository } from "./repository.ts";

export interface Objection extends Problem {
  /** `--force` overrides all but `unusable`. */
  kind: "shared" | "tracked" | "unusable";
}

/** The files that usually set `core.hooksPath`. */
export function gitConfigFiles({ common, worktree }: Repository): string[] {
  const { HOME = "", XDG_CONFIG_HOME = `${HOME}/.config`, GIT_CONFIG_GLOBAL } = baseEnvironment();
  const global = GIT_CONFIG_GLOBAL ? [GIT_CONFIG_GLOBAL] : [`${HOME}/.gitconfig`, `${XDG_CONFIG_HOME}/git/config`];
  return [join(common, "config"), join(common, worktree, "config.worktree"), ...global];
}

function isTracked({ top, common, hooksFolder }: Repository): boolean {
  if (isInside(common, hooksFolder) || isHuskyFolder(hooksFolder)) return false;
  return runGit(top, ["ls-files", "--", relative(top, hooksFolder) || "."]).stdout.length > 0;
}

/** Why devshell should not write to the folder where git looks for hooks. */
export function objectionTo(repository: Repository): Objection | undefined {
  const { top, common, hooksFolder } = repository;
  const setting = runGit(top, ["config", "-z", "--show-scope", "--type=path", "--get", "core.hooksPath"]);
  const [scope, value = ""] = setting.ok ? setting.stdout.toString().split("\0") : [];
  const isForAll = scope === "global" || scope === "system";
  const cause = setting.ok ? "`core.hooksPath` names" : "git's hooks folder is";
  const undo = setting.ok
    ? `run \`git config ${isForAll ? `--${scope} ` : ""}--unset core.hooksPath\``
    : `remove ${join(common, "hooks")}`;
  if ((setting.ok && value === "") || statIfPresent(hooksFolder)?.isDirectory() === false) {
    return {
      kind: "unusable",
      message: `${cause} ${value || (setting.ok ? "nothing" : hooksFolder)}, which is no folder, so git runs no hooks`,
      help: `${undo}, then \`devshell hooks install\``,
    };
  }
  const help = "`devshell hooks install --force` writes there; the hooks that are there keep running";
  if ((isForAll && isAbsolute(value)) || ![common, top].some((folder) => isInside(folder, hooksFolder)))
    return { kind: "shared", message: `${cause} ${hooksFolder}, which other repositories can share`, help };
  if (isTracked(repository))
    return { kind: "tracked", message: `${cause} ${hooksFolder}, whose hooks are tracked in the repository`, help };
  return undefined;
}
