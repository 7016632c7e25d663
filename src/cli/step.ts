import { runTrackedStep } from "../tasks/run-step.ts";
import { write } from "../ui/output.ts";
import { oneOf } from "./arguments.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  usage: "error|warning DIR NAME",
  details: "Runs a tracked startup step, for a shell that is entering. The first word is what a failure counts as.",
  example: 'devshell step warning "$DEVSHELL_DIR" install',
  arity: [3, 3],
  endsAtFirstWord: true,
  async run({ args: [severity = "", dir = "", name = ""] }) {
    const label = oneOf(severity, ["error", "warning"], "severity");
    const code = await runTrackedStep(dir, name, process.env._DEVSHELL_ROOT ?? process.cwd());
    if (code !== 0)
      write(2, `${label}: the step "${name}" stopped with exit code ${code}; the next entry tries it again\n`);
    return code;
  },
};
