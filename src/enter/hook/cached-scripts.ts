import { readdirSync, rmSync } from "node:fs";
import { projectState } from "../../cache/layout.ts";
import { CONFIG_NAME } from "../../config/find.ts";
import { statIfPresent, writeAtomically } from "../../host/files.ts";
import type { Built } from "../../project/prepare.ts";
import { type Selection, shellSuffix } from "../../project/selection.ts";
import { DIALECTS } from "../../shell/dialects.ts";
import { canBeSaved, renderHookScript } from "../../shell/hook-script.ts";
import { unlessFaulty } from "../../ui/errors.ts";
import { BUILD_ID } from "../../version.ts";
import { addLaunchers, followedFolders, launcherFolder } from "../launchers/folder.ts";
import type { HookState } from "./attempt.ts";
import { stopOutdatedBuild } from "./background.ts";
import { readyHookState } from "./state.ts";

/** Saves the script for every shell, where their hooks look for it. If that fails they ask the binary instead. */
export function saveScripts(selection: Selection, { script, cacheable, entry }: HookState): void {
  unlessFaulty(() => {
    const state = (name: string): string => projectState(selection.folder, name);
    for (const dialect of Object.values(DIALECTS)) {
      const path = state(`hook-${BUILD_ID}-${shellSuffix(selection)}.${dialect.name}`);
      if (cacheable && canBeSaved(script)) writeAtomically(path, renderHookScript(script, dialect, "cache"));
      else rmSync(path, { force: true });
    }
    const ofOtherBuilds = readdirSync(state("")).filter(
      (name) => name.startsWith("hook-") && !name.startsWith(`hook-${BUILD_ID}-`),
    );
    for (const name of ofOtherBuilds) rmSync(state(name), { force: true });
    // A program that was just added gets its launcher at once.
    const launchers = launcherFolder(selection);
    if (entry && statIfPresent(launchers))
      addLaunchers(launchers, [`${entry.environment.dir}/bin`, ...followedFolders(selection)]);
  });
}

/** The project as the hook would select it, or undefined where --config or --prj-root asked for something else. */
export function asHookSees(selection: Selection): Selection | undefined {
  const { configFile, folder, root } = selection;
  return configFile === `${folder}/${CONFIG_NAME}` && root === folder ? selection : undefined;
}

/** After a typed command, lets the hook's first entry into a built and allowed project do without the binary. */
export async function primeHook(typed: Selection, built?: Built): Promise<void> {
  const selection = asHookSees({ ...typed, flags: { ...typed.flags, refresh: false } });
  const state = selection && (await readyHookState(selection, built));
  if (!selection || !state) return;
  // With this script no prompt asks the binary, which would have ended a build of the version before.
  await stopOutdatedBuild(selection);
  saveScripts(typed, state);
}
