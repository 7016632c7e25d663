import { EXPORT_FORMATS, exportToGithub, formatChanges } from "../environment/export.ts";
import { captureChanges } from "../environment/launch.ts";
import { selectProject } from "../project/selection.ts";
import { userDialect } from "../shell/setup.ts";
import { UserError } from "../ui/errors.ts";
import { write } from "../ui/output.ts";
import { oneOf } from "./arguments.ts";
import type { Subcommand } from "./command.ts";
import { requestedEntry } from "./entering.ts";

export const command: Subcommand = {
  usage: `[${EXPORT_FORMATS.join("|")}]`,
  details:
    "The default is your shell's format. `github` appends to $GITHUB_ENV and $GITHUB_PATH, and masks secrets and dotenv values.",
  example: 'eval "$(devshell export bash)"\ndevshell export json',
  flags: [
    { name: "mask", values: ["NAME"], description: "for `github`: also mask this command's or service's own secrets" },
  ],
  arity: [0, 1],
  async run(invocation) {
    const insideDirenv = process.env.DIRENV_IN_ENVRC === "1";
    const usual = insideDirenv ? undefined : userDialect()?.name;
    const format = oneOf(invocation.args[0] ?? usual ?? "bash", EXPORT_FORMATS, "format");
    if (invocation.has("mask") && format !== "github")
      throw new UserError(
        { message: "--mask is only for GitHub Actions", help: "run `devshell export github --mask NAME`" },
        2,
      );
    if (insideDirenv)
      return (await import("../enter/direnv.ts")).exportForDirenv(selectProject(invocation.options), format);
    const entry = await requestedEntry(invocation);
    if (format === "github") return exportToGithub(entry, invocation.values("mask"));
    write(1, formatChanges((await captureChanges(entry)).variables, format));
  },
};
