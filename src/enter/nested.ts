import { realpathSync } from "node:fs";
import { ENTERING_VARIABLE, type Entry } from "../environment/launch.ts";
import { readEnvironment } from "../environment/manifest.ts";
import { isOwnPid } from "../host/pids.ts";
import type { Selection } from "../project/selection.ts";
import { unlessFaulty } from "../ui/errors.ts";

/**
 * For a devshell that one of the project's own steps calls: the environment that is being entered or left. The disk
 * may hold a version that the user has not allowed, and nobody typed this command.
 */
export async function entryInProgress({ root, shell }: Selection): Promise<Entry | undefined> {
  const { [ENTERING_VARIABLE]: marker = "", _DEVSHELL_ID: id, DEVSHELL_DIR, DEVSHELL_USE } = process.env;
  const [, pid, enteredRoot] = /^(\d+):(.*)$/s.exec(marker) ?? [];
  if (!enteredRoot || unlessFaulty(() => realpathSync(enteredRoot)) !== root || !isOwnPid(Number(pid)))
    return undefined;
  if (shell?.required && shell.name !== DEVSHELL_USE) return undefined;
  // A Nix shell's hook runs before DEVSHELL_DIR is set. Under env.bash the id names the same folder.
  const environment = readEnvironment(id?.startsWith("/") ? id : (DEVSHELL_DIR ?? ""));
  if (!environment) return undefined;
  return { environment, root, dotenv: (await import("../project/dotenv.ts")).readDotenv(root, environment.dotenv) };
}
