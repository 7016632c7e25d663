import type { Loan } from "../services/loan.ts";
import { runWithDependencies } from "../tasks/run.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  usage: "DIR NAME [ARG...]",
  details: "Runs a command that has `depends_on`, `inputs`, `outputs` or `services`, from the environment in DIR.",
  example: 'devshell run-graph -- "$DEVSHELL_DIR" build',
  arity: [2, Number.POSITIVE_INFINITY],
  endsAtFirstWord: true,
  async run({ args: [dir = "", name = "", ...args] }) {
    let loan: Promise<Loan> | undefined;
    const startServices = async (names: string[]): Promise<number> => {
      loan ??= import("../services/loan.ts").then(({ Loan }) => new Loan());
      return (await loan).start(names);
    };
    const { code, signal } = await runWithDependencies({ dir, name, args, startServices }).finally(async () =>
      (await loan)?.end(),
    );
    // A shell leaves a loop on Ctrl-C only if its command died of that signal.
    if (signal === "SIGINT") process.kill(process.pid, signal);
    return code;
  },
};
