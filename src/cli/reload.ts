import { projectState } from "../cache/layout.ts";
import { mainFile } from "../config/find.ts";
import { RELOAD_MARK } from "../enter/direnv.ts";
import { asHookSees, saveScripts } from "../enter/hook/cached-scripts.ts";
import { hookedShell, OUTDATED_HOOK } from "../enter/hook/settings.ts";
import { hookState } from "../enter/hook/state.ts";
import { writeAtomically } from "../host/files.ts";
import { selectProject } from "../project/selection.ts";
import { wakeHooks } from "../trust/decide.ts";
import { trustOf } from "../trust/state.ts";
import { UserError, usageError } from "../ui/errors.ts";
import { inform } from "../ui/output.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  details:
    "Builds the allowed version now, or waits for the build that runs in the background.\nEvery shell that is in the project then enters it again.",
  example: "devshell reload",
  async run({ options }) {
    const selection = asHookSees(selectProject({ ...options, refresh: true }));
    if (!selection)
      throw usageError("the shell hook uses only a folder's own devshell.toml", "leave out --config and --prj-root");
    const { kind } = trustOf(selection.configFile);
    if (kind === "unknown" || kind === "denied") {
      throw new UserError({
        message: `${mainFile(selection.configFile) ?? selection.configFile} is not allowed, so the hook does not load it`,
        help: "read it, then run `devshell allow`",
      });
    }
    writeAtomically(projectState(selection.folder, RELOAD_MARK), crypto.randomUUID());
    wakeHooks(selection.folder);
    const state = await hookState(selection, "typed");
    saveScripts(selection, state);
    if (process.env._DEVSHELL_OWNER === "command") inform("this shell keeps what it has; `exit`, then enter again");
    else if (hookedShell()?.isOutdated) inform(OUTDATED_HOOK);
    if (state.failure) throw state.failure;
    const { health, notice = "" } = state.script;
    if (health === "failed") throw new UserError({ message: notice });
    if (health) inform(notice);
  },
};
