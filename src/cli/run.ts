import { runInside } from "../environment/launch.ts";
import type { Subcommand } from "./command.ts";
import { ISOLATION_FLAGS, isolationOf, requestedEntry } from "./entering.ts";

export const command: Subcommand = {
  usage: "[--] CMD [ARG...]",
  details: "The command keeps your folder and gets its arguments untouched. Its exit code is devshell's.",
  example: "devshell run make test\ndevshell run -p jq ripgrep -- make report",
  flags: [
    {
      name: "package",
      short: "p",
      values: ["PKG"],
      takes: "words before --",
      description: "add packages for this command alone; needs no project",
    },
    ...ISOLATION_FLAGS,
  ],
  arity: [1, Number.POSITIVE_INFINITY],
  endsAtFirstWord: true,
  async run(invocation) {
    const options = isolationOf(invocation);
    const [lastFlag, [, ...unsure] = []] = invocation.flags.at(-1) ?? [];
    if (lastFlag !== "package" || unsure.length === 0)
      return runInside(await requestedEntry(invocation), invocation.args, options);
    const { readAdHocWords } = await import("../enter/ad-hoc-words.ts");
    const packages = invocation.values("package").slice(0, -unsure.length);
    const { entry, command } = await readAdHocWords({ packages, unsure, rest: invocation.args }, invocation.options);
    return runInside(entry, command, options);
  },
};
