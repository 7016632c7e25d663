import type { TrackedTask } from "../plan/stored-graph.ts";
import { type Activation, type Completions, configuredCalls, motdCall, variableCalls } from "./activation.ts";
import type { ShellName } from "./dialect.ts";
import { call } from "./quote.ts";

/** A startup step that runs only when it is out of date. */
export interface TrackedStep {
  name: string;
  /** The name of its record's folder in `$PRJ_DATA_DIR/steps`. */
  folder: string;
  task: TrackedTask;
  /** For a step of a project that this one extends: that project's root and data folder. */
  root?: string;
  ownDataFolder?: string;
  /** The data folder that has its record, where that is not `$PRJ_DATA_DIR`. */
  dataFolder?: string;
  /** Where the tracked steps that it depends on have their records. */
  needs: Pick<TrackedStep, "folder" | "dataFolder">[];
}

/** These name only a folder or a shell, so they are no secret. */
const PLAIN_VARIABLE = /^(PRJ_(ROOT|DATA_DIR)|DEVSHELL_(DIR|USE|PYTHON)|VIRTUAL_ENV|UV_PROJECT_ENVIRONMENT)$/;

/** A shell compares `plain` values as text, as a checksum costs it several commands for each character. */
export function splitVariables({ variables }: TrackedTask): Record<"plain" | "summed", string[]> {
  const { plain = [], summed = [] } = Object.groupBy(variables, (name) =>
    PLAIN_VARIABLE.test(name) ? "plain" : "summed",
  );
  return { plain, summed };
}

/** Runs the step, unless the shell's builtins can tell that it is done. */
export function stepLine({ name, folder, task, root = "", dataFolder = "" }: TrackedStep, dir: string): string {
  const { plain, summed } = splitVariables(task);
  return call("_devshell_step", dir, name, dataFolder, folder, task.recipe, root, ...plain, "--", ...summed);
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
  /** The names of the commands that an alias of the user's could hide. */
  commands: string[];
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
    ...trackedSteps.map((step) => stepLine(step, dir)),
    ...data.after,
    greeting ?? motdCall(activation),
  ];
}

/** What an interactive shell gets once the variables are in place. `_devshell_leave` takes it back. */
export function interactiveCalls(
  { dir, completions, aliases, commands, hasLeaveSteps }: Enterable,
  shell: ShellName,
): string[] {
  return [
    "_devshell_arrive",
    ...(hasLeaveSteps ? [call("_devshell_on_leave", `${dir}/entrypoint`)] : []),
    ...completions[shell].map(({ file, commands }) => call("_devshell_complete", file, ...commands)),
    ...(commands.length > 0 ? [call("_devshell_note_hidden", ...commands)] : []),
    ...aliases.map(({ name, text }) => call("_devshell_alias", name, text)),
  ];
}
