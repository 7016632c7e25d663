import { startSubshell } from "../environment/subshell.ts";
import type { Subcommand } from "./command.ts";
import { ISOLATION_FLAGS, isolationOf, requestedEntry } from "./entering.ts";

export const command: Subcommand = {
  details: "Starts your own shell ($SHELL) with your rc files, then applies the environment. `exit` leaves it.",
  example: "devshell\ndevshell shell -p hello cowsay",
  flags: [
    {
      name: "package",
      short: "p",
      values: ["PKG"],
      takes: "words",
      description: "add packages for this shell alone; needs no project",
    },
    ...ISOLATION_FLAGS,
  ],
  async run(invocation) {
    const options = isolationOf(invocation);
    return startSubshell(await requestedEntry(invocation), options);
  },
};
