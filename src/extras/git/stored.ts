// What an environment holds for its git hooks. A commit reads this without loading the config's schema.
import type { HookName } from "./hook-names.ts";
import type { BuiltInCheck } from "./ready-made.ts";

/** Below `$DEVSHELL_DIR/.devshell`. A hook's script lies there under the hook's name. */
export const HOOKS_FOLDER = "git-hooks";

/** Lists the folders of the programs that jobs bring. */
export const JOB_TOOLS = "DEVSHELL_JOB_PATH";

export function jobsFile(hook: HookName): string {
  return `${HOOKS_FOLDER}/${hook}.jobs`;
}

export interface Job {
  name: string;
  /** A job has this or `builtIn`. */
  command?: string;
  builtIn?: BuiltInCheck;
  /** The program of a ready-made job, which a folder of the project may have installed for itself. */
  tool?: string;
  /** From the project's folder. It ends in a slash, unless it is empty. */
  cwd: string;
  args: string[];
  files?: string[];
  interpreters?: string[];
  exclude: string[];
  fix: boolean;
  passFiles: boolean;
  inPlace: boolean;
  hasPackages: boolean;
  maxKb: number;
}
