import { runInside } from "../environment/launch.ts";
import type { Subcommand } from "./command.ts";
import { ISOLATION_FLAGS, isolationOf, requestedEntry } from "./entering.ts";

export const command: Subcommand = {
  usage: "[--] CMD [ARG...]",
  details: "The command keeps your folder and gets its arguments untouched. Its exit code is devshell's.",
  example: "devshell run make test\ndevshell run -p jq -- jq . package.json",
  flags: [
    {
      name: "package",
      short: "p",
      values: ["PKG"],
      description: "add a package for this command alone; needs no project",
    },
    ...ISOLATION_FLAGS,
  ],
  arity: [1, Number.POSITIVE_INFINITY],
  endsAtFirstWord: true,
  async run(invocation) {
    const options = isolationOf(invocation);
    return runInside(await requestedEntry(invocation), invocation.args, options);
  },
};
