import { asHookSees } from "../enter/hook/cached-scripts.ts";
import { refreshLaunchers } from "../enter/launchers/refresh.ts";
import { selectProject } from "../project/selection.ts";
import { usageError } from "../ui/errors.ts";
import { inform, print, write } from "../ui/output.ts";
import type { Subcommand } from "./command.ts";

// Launchers that an earlier release wrote call `bin --config DIR --use NAME --script`, so that must keep working.
export const command: Subcommand = {
  details:
    "The folder's path never changes. Each launcher in it enters the allowed environment, and runs the program of its name.\nPut it on the PATH of an editor, an agent, make or cron.",
  example: 'devshell bin\nPATH="$(devshell bin):$PATH" make',
  flags: [{ name: "script", description: "for the launchers themselves: print what to enter" }],
  async run({ options, has }) {
    const selection = asHookSees(selectProject(options));
    if (!selection) throw usageError("launchers use only a folder's own config", "leave out --config and --prj-root");
    const { folder, script, notice } = await refreshLaunchers(selection, !has("script"));
    if (has("script")) return write(1, script);
    if (notice) inform(notice);
    print(folder);
  },
};
