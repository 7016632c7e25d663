import type { ServiceLease } from "../services/client/lease.ts";
import { runWithDependencies } from "../tasks/run.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  usage: "DIR NAME [ARG...]",
  details: "Runs a command that has `depends_on`, `inputs`, `outputs` or `services`, from the environment in DIR.",
  example: 'devshell run-graph "$DEVSHELL_DIR" build',
  flags: [
    { name: "after", values: ["HASH"], description: "its dependencies have run, and this sums up what they made" },
    { name: "dependency", description: "a service needs it, so it runs in the root of its own project" },
  ],
  arity: [2, Number.POSITIVE_INFINITY],
  endsAtFirstWord: true,
  async run({ args: [dir = "", name = "", ...args], values, has }) {
    let lease: Promise<ServiceLease> | undefined;
    const startServices = async (names: string[]): Promise<number> => {
      lease ??= import("../services/client/lease.ts").then(({ ServiceLease }) => new ServiceLease());
      return (await lease).start(names);
    };
    const { code, signal } = await runWithDependencies({
      dir,
      name,
      args,
      after: values("after")[0],
      isDependency: has("dependency"),
      startServices,
    }).finally(async () => (await lease)?.end());
    // A shell leaves a loop on Ctrl-C only if its command died of that signal.
    if (signal === "SIGINT") process.kill(process.pid, signal);
    return code;
  },
};
