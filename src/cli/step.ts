import { runTrackedStep } from "../environment/run-step.ts";
import { write } from "../ui/output.ts";
import { oneOf } from "./arguments.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  usage: "error|warning DIR KEY",
  details:
    "Runs a startup step that has inputs, for a shell that is entering. The first word is what a failure counts as.",
  example: 'devshell step warning "$DEVSHELL_DIR" 0123456789abcdef',
  arity: [3, 3],
  async run({ args: [severity = "", dir = "", key = ""] }) {
    const label = oneOf(severity, ["error", "warning"], "severity");
    const { name, code } = await runTrackedStep(dir, key, process.env._DEVSHELL_ROOT ?? process.cwd());
    if (code !== 0)
      write(2, `${label}: the step "${name}" stopped with exit code ${code}; the next entry tries it again\n`);
    return code;
  },
};
