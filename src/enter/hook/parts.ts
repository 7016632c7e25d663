// In a project that is not allowed, the shell keeps the allowed project around it, such as the top of a monorepo.

import { dirname } from "node:path";
import { findConfig } from "../../config/find.ts";
import type { Selection } from "../../project/selection.ts";
import { unlessFaulty } from "../../ui/errors.ts";
import type { HookState } from "./attempt.ts";
import { saveScripts } from "./cached-scripts.ts";
import { type Asker, hookState } from "./state.ts";

function projectAround(selection: Selection): Selection | undefined {
  const { folder } = selection;
  const configFile = folder === "/" ? undefined : unlessFaulty(() => findConfig(dirname(folder), "skip"));
  if (!configFile || dirname(configFile) === folder) return undefined;
  return { ...selection, configFile, folder: dirname(configFile), root: dirname(configFile) };
}

/** What the hook should do in this folder. It is saved for the next time, as far as it can be. */
export async function stateForFolder(selection: Selection, asker: Asker): Promise<HookState> {
  const own = await hookState(selection, asker);
  const around = own.staysOut ? projectAround(selection) : undefined;
  saveScripts(selection, around ? { ...own, cacheable: false } : own);
  if (!around) return own;
  const outer = await stateForFolder(around, asker);
  const atEveryPrompt = [...outer.script.atEveryPrompt, ...own.script.atEveryPrompt];
  if (outer.staysOut) return { ...own, script: { ...own.script, atEveryPrompt } };
  const notice = [outer.script.notice, own.script.notice].filter(Boolean).join("\ndevshell: ");
  return { ...outer, script: { ...outer.script, atEveryPrompt, notice } };
}
