// The entry for a devshell whose caller has the project's environment at hand.

import { realpathSync } from "node:fs";
import { ENTERING_VARIABLE, type Entry } from "../environment/launch.ts";
import { IMAGE_VARIABLE, readEnvironment } from "../environment/manifest.ts";
import { isOwnPid } from "../host/process/pids.ts";
import type { Selection } from "../project/selection.ts";
import { isUnattended } from "../trust/unattended.ts";
import { unlessFaulty } from "../ui/errors.ts";

/** Holds `TypedProjects` as JSON. `typed-projects.ts` sets it for a service or a watched command. */
export const TYPED_VARIABLE = "_DEVSHELL_TYPED";

/** By root: the environment's folder and the dotenv names that a project had when the user typed the command. */
export type TypedProjects = Record<string, { dir: string; dotenvNames: string[] } | undefined>;

function isRoot(path: string | undefined, { root }: Selection): boolean {
  return !!path && unlessFaulty(() => realpathSync(path)) === root;
}

function isCalledByStep(selection: Selection): boolean {
  const [, pid, root] = /^(\d+):(.*)$/s.exec(process.env[ENTERING_VARIABLE] ?? "") ?? [];
  return isRoot(root, selection) && isOwnPid(Number(pid));
}

async function isDiskAllowed({ configFile }: Selection): Promise<boolean> {
  const { allowsDisk, trustOf } = await import("../trust/state.ts");
  return allowsDisk(trustOf(configFile));
}

async function entryIn(dir: string, { root, configFile }: Selection): Promise<Entry | undefined> {
  const environment = readEnvironment(dir);
  if (!environment) return undefined;
  const { dotenvForCommand } = await import("../project/dotenv.ts");
  return { environment, root, dotenv: dotenvForCommand(configFile, root, environment.dotenv) };
}

async function typedEntry(selection: Selection): Promise<Entry | undefined> {
  const { root } = selection;
  const typed = (JSON.parse(process.env[TYPED_VARIABLE] || "{}") as TypedProjects)[root];
  const environment = typed && readEnvironment(typed.dir);
  if (!environment || (await isDiskAllowed(selection))) return undefined;
  const dotenv = (await import("../project/dotenv.ts")).readDotenv(root, environment.dotenv);
  return { environment, root, dotenv: dotenv.filter(({ name }) => typed.dotenvNames.includes(name)) };
}

/**
 * A step gets the environment that is being entered or left. Where nobody typed the command and the disk is not allowed,
 * as under a service that was started by hand, a project keeps the environment that the user did type or allow.
 */
export async function callersEntry(selection: Selection): Promise<Entry | undefined> {
  const { shell } = selection;
  if (shell?.required && shell.name !== process.env.DEVSHELL_USE) return undefined;
  const inImage: string | undefined = JSON.parse(process.env[IMAGE_VARIABLE] || "{}")[selection.root];
  if (inImage && !isUnattended()) return entryIn(inImage, selection);
  // Even below a step of this project, the environment at hand can be that of a part which the step has entered.
  if (!isRoot(process.env._DEVSHELL_ROOT, selection)) return isUnattended() ? typedEntry(selection) : undefined;
  const keepsOwn = isCalledByStep(selection) || (isUnattended() && !(await isDiskAllowed(selection)));
  const { _DEVSHELL_ID: id, DEVSHELL_DIR = "" } = process.env;
  // A Nix shell's hook runs before DEVSHELL_DIR is set. Under env.bash the id names the same folder.
  return keepsOwn ? entryIn(id?.startsWith("/") ? id : DEVSHELL_DIR, selection) : undefined;
}
