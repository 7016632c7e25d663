import { currentHookSettings } from "../enter/hook/settings.ts";
import { foreignHome } from "../host/folders.ts";
import { SHELL_NAMES } from "../shell/dialect.ts";
import { DIALECTS } from "../shell/dialects.ts";
import { hookCode } from "../shell/hook-script.ts";
import { userDialect } from "../shell/setup.ts";
import { usageError } from "../ui/errors.ts";
import { isTerminal, print, write } from "../ui/output.ts";
import { oneOf } from "./arguments.ts";
import type { Subcommand } from "./command.ts";

const GIT_HOOK_ACTIONS = ["install", "uninstall", "list", "run"];

export const command: Subcommand = {
  usage: SHELL_NAMES.join("|"),
  details:
    "Add the line for your shell to its rc file, and open a new terminal. `devshell doctor` checks that it works.",
  example: Object.values(DIALECTS)
    .map(({ setup }) => `${setup.line}    # in ~/${setup.file}`)
    .join("\n"),
  arity: [0, 2],
  run({ args }) {
    const [name = userDialect()?.name ?? "", stray] = args;
    if (GIT_HOOK_ACTIONS.includes(name)) {
      throw usageError("`devshell hook` is the shell hook", `for git hooks, run \`devshell hooks ${args.join(" ")}\``);
    }
    if (stray !== undefined) throw usageError(`\`devshell hook\` does not take \`${stray}\``, "name one shell");
    const dialect = DIALECTS[oneOf(name, SHELL_NAMES, "shell")];
    // Nobody wants 400 lines of shell on their screen.
    if (isTerminal(1)) print(`# Add this line to ~/${dialect.setup.file}:\n${dialect.setup.line}`);
    else if (foreignHome()) print(dialect.exportVariable("_DEVSHELL_HOOK", undefined));
    else write(1, hookCode(dialect, currentHookSettings()));
  },
};
