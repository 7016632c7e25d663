import { existsSync } from "node:fs";
import type { Entry } from "../environment/launch.ts";
import type { Environment } from "../environment/manifest.ts";
import { defaultDataFolder } from "../host/data-folder.ts";
import { gitIsAtWork } from "../host/git.ts";
import { isInBorrowedHome, refuseWriteInBorrowedHome } from "../host/other-user.ts";
import type { Selection } from "../project/selection.ts";
import { isUnattended } from "../trust/unattended.ts";
import { inform } from "../ui/output.ts";
import { callersEntry } from "./nested.ts";
import { followShortcut, saveShortcut } from "./shortcut.ts";

async function throughPipeline(selection: Selection, hasChanged: boolean): Promise<Environment> {
  // This command would otherwise wait for a background build of an earlier edit.
  if (hasChanged) await (await import("./hook/background.ts")).stopOutdatedBuild(selection);
  const built = await (await import("../project/prepare.ts")).prepare(selection);
  (await import("../advice/show.ts")).showEntryAdvice(built.project);
  const gitHooks = isInBorrowedHome(selection.folder)
    ? undefined
    : await (await import("../advice/git-hook-reminder.ts")).gitHooksForCommand(built);
  const { project, environment } = built;
  const { config, context, inputs } = project;
  // A Nix shell's own cache knows when it has to be evaluated again.
  const isEnough = !config.from;
  if (!hasChanged && !isEnough) return environment;
  // What the lock lacks is recorded by the first entry after git has finished, which a shortcut would skip.
  if (gitIsAtWork(selection.folder)) return environment;
  saveShortcut(selection, inputs, {
    watch: config.watch,
    watchHash: context.watchHash(),
    dir: environment.dir,
    isEnough,
    gitHooks,
  });
  if (hasChanged) await (await import("./hook/cached-scripts.ts")).primeHook(selection, built);
  return environment;
}

/** A notice names a changed file by its path from `from`. */
async function entryInForce(selection: Selection, from?: string): Promise<Entry> {
  const { requireVersionInForce } = await import("../trust/in-force.ts");
  const trust = requireVersionInForce(selection.configFile);
  const { entry, withheld } = await (await import("../project/allowed.ts")).prepareAllowed(selection, trust);
  const { changedNotice, trustNotice } = await import("../project/notices.ts");
  const notice = changedNotice(selection, trust, from) ?? trustNotice(selection, trust, withheld);
  if (notice) inform(notice);
  return entry;
}

/** A command that the user typed is consent to what the disk holds now. Any other gets the version in force. */
export async function entryForCommand(selection: Selection): Promise<Entry> {
  const isTyped = !isUnattended();
  const nested = await callersEntry(selection);
  if (nested) return nested;
  if (!isTyped) return entryInForce(selection);
  const known = followShortcut(selection);
  const environment = known?.isEnough ? known.environment : await throughPipeline(selection, !known);
  const { root } = selection;
  // The shell that enters would make the data folder.
  if (isInBorrowedHome(root) && environment.usesDataFolder && !existsSync(defaultDataFolder(root)))
    refuseWriteInBorrowedHome(defaultDataFolder(root));
  const dotenv =
    environment.dotenv.length > 0 ? (await import("../project/dotenv.ts")).readDotenv(root, environment.dotenv) : [];
  return { environment, root, dotenv };
}

/**
 * For a project that a command or a service of the current one needs. A shell that entered by itself keeps to the
 * version in force, so its commands do that in the other project too.
 */
export async function entryForDependency(selection: Selection): Promise<Entry> {
  const { _DEVSHELL_OWNER: owner, _DEVSHELL_ROOT: caller } = process.env;
  const hasEnteredByItself = (owner === "hook" || owner === "direnv") && !isUnattended();
  const { trustInForce } = await import("../trust/in-force.ts");
  const isChanged = hasEnteredByItself && trustInForce(selection.configFile).kind === "changed";
  return isChanged ? entryInForce(selection, caller) : entryForCommand(selection);
}
