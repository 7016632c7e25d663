import { baseEnvironment } from "../host/environment.ts";
import { dialectOf } from "../shell/dialects.ts";
import { call } from "../shell/quote.ts";
import { isTerminal } from "../ui/output.ts";
import { OWN_FOLDER } from "./command-files.ts";
import { type Entry, type LaunchOptions, runBeforeEntry, runInside } from "./launch.ts";

/** Becomes an interactive shell in the environment: `shell`, else the user's own if devshell knows it, else bash. */
export function startSubshell(
  entry: Entry,
  options: LaunchOptions,
  shell: string | undefined = baseEnvironment().SHELL,
): Promise<never> {
  const { dir, launcher } = entry.environment;
  const program = (dialectOf(shell) && Bun.which(shell ?? "")) || (launcher[0] as string);
  // A shell that reads a script from a pipe runs no start-up files.
  if (!isTerminal(0)) return runInside(entry, [program], options);
  const own = `${dir}/${OWN_FOLDER}`;
  switch (dialectOf(program)?.name) {
    case "zsh": {
      const { ZDOTDIR } = process.env;
      const variables = { ZDOTDIR: `${own}/zsh`, ...(ZDOTDIR && { _DEVSHELL_ENTER_ZDOTDIR: ZDOTDIR }) };
      return runBeforeEntry(entry, [program, "-i"], { ...options, variables });
    }
    case "fish":
      return runBeforeEntry(
        entry,
        [program, ...(options.pure ? ["--no-config"] : []), "--init-command", call("source", `${own}/rc.fish`)],
        options,
      );
    default:
      return runBeforeEntry(entry, [program, "--rcfile", `${own}/rc.bash`, "-i"], options);
  }
}
