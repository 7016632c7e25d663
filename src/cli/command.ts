import type { ProjectOptions } from "../project/selection.ts";

export interface Flag {
  /** Without the dashes. */
  name: string;
  short?: string;
  /** What its values are called, such as `["DIR"]`. */
  values?: string[];
  /**
   * `words`: also takes the words up to the next flag. `words before --`: does so only where that is a `--` with more
   * behind it. `rest`: takes all that follows.
   */
  takes?: "words" | "words before --" | "rest";
  description: string;
}

export interface Invocation {
  options: ProjectOptions;
  /** The words that are no flags. */
  args: string[];
  /** The subcommand's own flags in the order given, each by its long name. */
  flags: [name: string, values: string[]][];
  has(flag: string): boolean;
  /** The values of every use of the flag. */
  values(flag: string): string[];
}

export interface Subcommand {
  /** What follows the name and flags in the usage line. */
  usage?: string;
  /** For `--help`, after the summary. */
  details?: string;
  example: string;
  flags?: Flag[];
  /** The least and the most words that it takes; none by default. */
  arity?: [least: number, most: number];
  /** The first word starts the user's own command, whose flags are not ours. */
  endsAtFirstWord?: boolean;
  /** Returns the exit code, or nothing for 0. */
  run(invocation: Invocation): Promise<number | undefined> | Promise<void> | number | void;
}

export interface Listing {
  /** Absent for one that only devshell's own scripts call. */
  summary?: string;
  /** Its heading in `--help`. */
  group?: string;
  /**
   * Only an environment's scripts call it, with `FROM_THIS_BUILD`. A call without that is from an earlier release.
   * A pattern narrows this to the calls whose first argument it matches.
   */
  mustNameBuild?: true | RegExp;
  load(): Promise<{ command: Subcommand }>;
}

export const GLOBAL_FLAGS: Flag[] = [
  { name: "directory", short: "C", values: ["DIR"], description: "act as if started in DIR" },
  { name: "config", values: ["FILE"], description: "use this file instead of the nearest devshell.toml" },
  { name: "use", values: ["NAME"], description: "use the shell [shells.NAME]" },
  { name: "prj-root", values: ["DIR"], description: "set PRJ_ROOT instead of taking the config's folder" },
  { name: "offline", description: "download nothing" },
  { name: "locked", description: "fail rather than change devshell.lock" },
  { name: "verbose", description: "show all that Nix says" },
  { name: "quiet", description: "show no progress and no warnings" },
  { name: "help", short: "h", description: "show this help" },
  { name: "version", short: "V", description: "show the version" },
];

export function usageLine(name: string, { usage, flags }: Subcommand): string {
  return ["devshell", name, flags?.length ? "[FLAGS]" : "", usage].filter(Boolean).join(" ");
}
