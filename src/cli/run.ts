import { existsSync } from "node:fs";
import { INSTALLING } from "../enter/launchers/installers.ts";
import { type Entry, runInside } from "../environment/launch.ts";
import type { Invocation, Subcommand } from "./command.ts";
import { ISOLATION_FLAGS, isolationOf, requestedEntry } from "./entering.ts";

/** An alias may have the name of a program, and only the entered PATH shows whether there is one. */
function explainingAlias({ environment }: Entry, args: string[]): string[] {
  const alias = environment.aliases.find(({ name }) => name === args[0]);
  if (!alias) return args;
  const message = `error: \`${alias.name}\` is an alias, which works only at a prompt
  help: run \`${alias.text}\` instead, or move it from [aliases] to [commands]`;
  const script = 'type -P -- "$1" >/dev/null && exec -- "$@"; printf "%s\\n" "$0" >&2; exit 127';
  return [environment.launcher[0] ?? "bash", "--norc", "-pc", script, message, ...args];
}

async function commandLine(entry: Entry, { args, options, has }: Invocation): Promise<string[]> {
  const line = explainingAlias(entry, args);
  if (has("package") || !new RegExp(INSTALLING).test(args.join(" "))) return line;
  const { launcherFolder } = await import("../enter/launchers/folder.ts");
  const { selectProject } = await import("../project/selection.ts");
  // Where the project has launchers, what this command installs gets its own.
  const follow = `${launcherFolder(selectProject(options))}/.follow`;
  return existsSync(follow) ? [follow, ...line] : line;
}

export const command: Subcommand = {
  usage: "[--] CMD [ARG...]",
  details: "The command keeps your folder and gets its arguments untouched. Its exit code is devshell's.",
  example: "devshell run make test\ndevshell run -p jq ripgrep -- make report\ndevshell run --watch build",
  flags: [
    {
      name: "package",
      short: "p",
      values: ["PKG"],
      takes: "words before --",
      description: "add packages for this command alone; needs no project",
    },
    { name: "watch", short: "w", description: "run a project's command again whenever its inputs change" },
    ...ISOLATION_FLAGS,
  ],
  arity: [1, Number.POSITIVE_INFINITY],
  endsAtFirstWord: true,
  async run(invocation) {
    const options = isolationOf(invocation);
    const entry = await requestedEntry(invocation);
    if (!invocation.has("watch")) return runInside(entry, await commandLine(entry, invocation), options);
    const { watchCommand } = await import("../tasks/watch.ts");
    return watchCommand(entry, invocation.args, options, invocation.options.use ?? process.env.DEVSHELL_USE);
  },
};
