import { type Activation, type Completions, motdCall, variableCalls } from "./activation.ts";
import type { ShellName } from "./dialect.ts";
import { call } from "./quote.ts";

/** What a shell needs to know of an environment in order to enter it. */
export interface Enterable {
  /** The command that runs `launch.bash`. */
  launcher: string[];
  /** Must be set before that bash starts, or it warns about the locale. */
  localeArchive?: string;
  /** Absent where entering runs the project's own code, which takes bash. */
  activation?: Activation;
  completions: Completions;
}

/** Lines for any shell. They read `_ds_root`, `_ds_dotenv` and `_ds_no_motd`. `greeting` is a call that shows the MOTD. */
export function entryCalls({ activation, launcher, localeArchive }: Enterable, greeting?: string): string[] {
  if (!activation) return [call("_devshell_enter_with_bash", localeArchive ?? "", ...launcher)];
  return [
    "_devshell_drop_inherited",
    ...variableCalls(activation.builtIn),
    "_devshell_dotenv",
    ...variableCalls(activation.variables),
    greeting ?? motdCall(activation),
  ];
}

export function completionCalls(completions: Completions, shell: ShellName): string[] {
  return completions[shell].map(({ file, commands }) => call("_devshell_complete", file, ...commands));
}
