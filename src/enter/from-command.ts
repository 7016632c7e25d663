import type { Entry } from "../environment/launch.ts";
import type { Environment } from "../environment/manifest.ts";
import type { Selection } from "../project/selection.ts";
import { entryInProgress } from "./nested.ts";
import { followShortcut, saveShortcut } from "./shortcut.ts";

async function throughPipeline(selection: Selection, hasChanged: boolean): Promise<Environment> {
  // This command would otherwise wait for a background build of an earlier edit.
  if (hasChanged) await (await import("./hook/background.ts")).stopOutdatedBuild(selection);
  const built = await (await import("../project/prepare.ts")).prepare(selection);
  const gitHooks = await (await import("../git-hooks/on-entry.ts")).gitHooksForCommand(built);
  const { project, environment } = built;
  const { config, context, inputs } = project;
  // A Nix shell's own cache knows when it has to be evaluated again.
  const isEnough = !config.from;
  if (!hasChanged && !isEnough) return environment;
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

/** A command that the user typed is consent to what the disk holds now. */
export async function entryForCommand(selection: Selection): Promise<Entry> {
  const nested = await entryInProgress(selection);
  if (nested) return nested;
  const known = followShortcut(selection);
  const environment = known?.isEnough ? known.environment : await throughPipeline(selection, !known);
  const { root } = selection;
  const dotenv =
    environment.dotenv.length > 0 ? (await import("../project/dotenv.ts")).readDotenv(root, environment.dotenv) : [];
  return { environment, root, dotenv };
}
