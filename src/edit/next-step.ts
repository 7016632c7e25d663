import { hookedShell, OUTDATED_HOOK } from "../enter/hook/settings.ts";
import type { Selection } from "../project/selection.ts";
import { allowsDisk, trustOf } from "../trust/state.ts";

/** What the user must do for a changed config to reach their shell; nothing where the hook sees to it. */
export function howToGetChange({ configFile, root }: Selection): string | undefined {
  const { _DEVSHELL_OWNER, _DEVSHELL_ROOT } = process.env;
  const owner = _DEVSHELL_ROOT === root ? _DEVSHELL_OWNER : undefined;
  if (owner === "command") return "this shell is as it was: `exit`, then `devshell`, enters the new one";
  const hook = hookedShell();
  if (hook?.isOutdated) return OUTDATED_HOOK;
  if (!hook && !owner) return "`devshell` enters the shell";
  return allowsDisk(trustOf(configFile)) ? undefined : "`devshell allow` lets the shell hook enter it";
}
