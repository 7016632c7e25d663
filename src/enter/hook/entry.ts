// Turns an environment into the part of a script that enters it, and remembers the last one that worked.

import { projectState } from "../../cache/layout.ts";
import type { Entry } from "../../environment/launch.ts";
import { type Environment, readEnvironment, USED_MARK } from "../../environment/manifest.ts";
import { menuEntries } from "../../environment/menu.ts";
import { readCachedJson, readIfPresent, writeAtomically } from "../../host/files.ts";
import { hashData } from "../../host/hash.ts";
import { withAllowedNames } from "../../project/allowed.ts";
import { readDotenv } from "../../project/dotenv.ts";
import { type Built, pointAt } from "../../project/prepare.ts";
import { type Selection, shellSuffix } from "../../project/selection.ts";
import { dotenvCode } from "../../shell/activation.ts";
import type { DefaultMotd, ScriptEntry } from "../../shell/hook-script.ts";
import type { Trust } from "../../trust/state.ts";
import { unlessFaulty } from "../../ui/errors.ts";
import { escapeControls } from "../../ui/output.ts";
import { RELOAD_MARK } from "../direnv.ts";
import { dotenvCuts } from "./dotenv-cuts.ts";

function goodPointer(selection: Selection): string {
  return projectState(selection.folder, `good-${shellSuffix(selection)}`);
}

function motdNote(selection: Selection): string {
  return projectState(selection.folder, `motd-${shellSuffix(selection)}`);
}

export function defaultMotd({ project: { config, plan, selection }, closure }: Built): DefaultMotd | undefined {
  if (config.motd) return undefined;
  const entries = menuEntries(plan.commands, closure).map(({ label, category, help }) => [label, category, help]);
  return {
    version: hashData([selection.root, plan.name, entries]).slice(0, 12),
    shortLine: `entered ${escapeControls(plan.name).replaceAll("\n", " ")}; \`menu\` lists its commands`,
  };
}

export function rememberAsGood(selection: Selection, environment: Environment, motd: DefaultMotd | undefined): void {
  pointAt(goodPointer(selection), environment);
  const note = JSON.stringify(motd ?? null);
  if (readIfPresent(motdNote(selection))?.toString() !== note) writeAtomically(motdNote(selection), note);
}

export function lastGoodEnvironment(selection: Selection): Environment | undefined {
  const dir = unlessFaulty(() => readIfPresent(goodPointer(selection))?.toString());
  return dir ? readEnvironment(dir) : undefined;
}

export function scriptEntry(entry: Entry, watchHash: string, motd: DefaultMotd | undefined): ScriptEntry {
  const { environment, root } = entry;
  const code = dotenvCode(entry.dotenv);
  const reloaded = readIfPresent(projectState(root, RELOAD_MARK))?.toString();
  return {
    id: `${hashData([environment.dir, root, code, reloaded])}-${watchHash}`,
    environment,
    dotenv: environment.dotenv.length > 0 ? { code, cuts: unlessFaulty(() => dotenvCuts(entry)) } : undefined,
    usedFile: `${environment.dir}/${USED_MARK}`,
    defaultMotd: motd,
  };
}

export function lastGoodEntry(selection: Selection, environment: Environment, trust: Trust): ScriptEntry {
  const dotenv = unlessFaulty(() => readDotenv(selection.root, environment.dotenv)) ?? [];
  const { entry } = withAllowedNames({ environment, root: selection.root, dotenv }, trust);
  return scriptEntry(entry, "unknown", readCachedJson<DefaultMotd | null>(motdNote(selection)) ?? undefined);
}
