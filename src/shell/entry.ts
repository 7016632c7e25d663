import { type Activation, type Completions, configuredCalls, motdCall, variableCalls } from "./activation.ts";
import type { ShellName } from "./dialect.ts";
import { call } from "./quote.ts";

/** A startup step that has `inputs`, as the shells know it. */
export interface TrackedStep {
  /** Its folder in `$PRJ_DATA_DIR/steps`. */
  folder: string;
  /** The hash of its text and patterns. */
  key: string;
}

/** What a shell needs to know of an environment in order to enter it. */
export interface Enterable {
  dir: string;
  /** The command that runs `launch.bash`. */
  launcher: string[];
  /** Must be set before that bash starts, or it warns about the locale. */
  localeArchive?: string;
  /** Absent where entering runs the project's own code, which takes bash. */
  activation?: Activation;
  /** Whether the config names `PRJ_DATA_DIR`. A project that does not gets no folder. */
  usesDataFolder: boolean;
  extendedDataFolders: string[];
  /** In the order in which they run. */
  trackedSteps: TrackedStep[];
  completions: Completions;
  aliases: { name: string; text: string }[];
  hasLeaveSteps: boolean;
}

/** The lines that go before and after the startup steps, so that git never sees a default data folder. */
export function dataFolderCalls({
  usesDataFolder,
  extendedDataFolders,
}: Enterable): Record<"before" | "after", string[]> {
  const extended = extendedDataFolders.map((folder) => call("_devshell_make_data", folder));
  // A script that the config only calls may write there too.
  if (!usesDataFolder) return { before: extended, after: ["_devshell_keep_data existing"] };
  return { before: [...extended, "_devshell_keep_data ahead"], after: [] };
}

/**
 * Lines for any shell. They read `_ds_root`, `_ds_dotenv` and `_ds_no_motd`. `greeting` is a call that shows the MOTD,
 * and `root` is the value that `_ds_root` will have.
 */
export function entryCalls(environment: Enterable, greeting?: string, root?: string): string[] {
  const { dir, activation, launcher, localeArchive, trackedSteps } = environment;
  if (!activation) return [call("_devshell_enter_with_bash", localeArchive ?? "", ...launcher)];
  const data = dataFolderCalls(environment);
  return [
    "_devshell_drop_inherited",
    ...variableCalls(activation.builtIn, root),
    ...configuredCalls(activation.variables, root),
    ...data.before,
    ...trackedSteps.map(({ folder, key }) => call("_devshell_step", folder, key, dir)),
    ...data.after,
    greeting ?? motdCall(activation),
  ];
}

/** What an interactive shell gets once the variables are in place. `_devshell_leave` takes it back. */
export function interactiveCalls({ dir, completions, aliases, hasLeaveSteps }: Enterable, shell: ShellName): string[] {
  return [
    "_devshell_arrive",
    ...(hasLeaveSteps ? [call("_devshell_on_leave", `${dir}/entrypoint`)] : []),
    ...completions[shell].map(({ file, commands }) => call("_devshell_complete", file, ...commands)),
    ...aliases.map(({ name, text }) => call("_devshell_alias", name, text)),
  ];
}
