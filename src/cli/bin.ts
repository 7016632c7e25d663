import { isNews } from "../advice/show.ts";
import { asHookSees } from "../enter/hook/cached-scripts.ts";
import { refreshLaunchers } from "../enter/launchers/refresh.ts";
import { selectProject } from "../project/selection.ts";
import { call } from "../shell/quote.ts";
import { UserError, usageError } from "../ui/errors.ts";
import { inform, isTerminal, print, write } from "../ui/output.ts";
import { BUILD_ID } from "../version.ts";
import type { Subcommand } from "./command.ts";

/** The launchers are of this build by now, so the one that asked starts itself again. */
function answerOtherBuild(folder: string, build: string | undefined): string {
  if (build !== undefined) return `${call("_devshell_start_again", folder)}\n`;
  throw new UserError({
    message: "this launcher was of an earlier release of devshell, and has now been replaced",
    help: "start the program again",
  });
}

export const command: Subcommand = {
  details:
    "The folder's path never changes. Each launcher in it enters the allowed environment, and runs the program of its name.\nPut it on the PATH of an editor, an agent, make or cron.",
  example: 'devshell bin\nPATH="$(devshell bin):$PATH" make',
  flags: [
    { name: "script", description: "for the launchers themselves: print what to enter" },
    { name: "made-by", values: ["BUILD"], description: "for the launchers themselves: the build that wrote them" },
  ],
  async run({ options, has, values }) {
    const selection = asHookSees(selectProject(options));
    if (!selection) throw usageError("launchers use only a folder's own config", "leave out --config and --prj-root");
    const { folder, script, notice, isStale } = await refreshLaunchers(selection, !has("script"));
    const [build] = values("made-by");
    if (has("script")) return write(1, build === BUILD_ID ? script : answerOtherBuild(folder, build));
    const isNew = isNews(selection.folder, "launchers", notice ? [{ message: notice }] : []);
    if (notice && (isNew || isStale || isTerminal(2))) inform(notice);
    print(folder);
  },
};
