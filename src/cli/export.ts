import { appendToGithubFiles, EXPORT_FORMATS, formatChanges } from "../environment/export.ts";
import { captureChanges } from "../environment/launch.ts";
import { selectProject } from "../project/selection.ts";
import { userDialect } from "../shell/setup.ts";
import { write } from "../ui/output.ts";
import { oneOf } from "./arguments.ts";
import type { Subcommand } from "./command.ts";
import { requestedEntry } from "./entering.ts";

export const command: Subcommand = {
  usage: `[${EXPORT_FORMATS.join("|")}]`,
  details:
    "The default is your shell's format. `github` appends to $GITHUB_ENV and $GITHUB_PATH, and masks secrets and dotenv values.",
  example: 'eval "$(devshell export bash)"\ndevshell export json',
  arity: [0, 1],
  async run(invocation) {
    const insideDirenv = process.env.DIRENV_IN_ENVRC === "1";
    const usual = insideDirenv ? undefined : userDialect()?.name;
    const format = oneOf(invocation.args[0] ?? usual ?? "bash", EXPORT_FORMATS, "format");
    if (insideDirenv)
      return (await import("../enter/direnv.ts")).exportForDirenv(selectProject(invocation.options), format);
    const entry = await requestedEntry(invocation);
    const { variables } = await captureChanges(entry);
    if (format === "github") appendToGithubFiles(variables, entry);
    else write(1, formatChanges(variables, format));
  },
};
