// What an environment holds for its git hooks. A commit reads this without loading the config's schema.
import type { HookName } from "./hook-names.ts";
import type { BuiltInCheck } from "./ready-made.ts";

/** Below `$DEVSHELL_DIR/.devshell`. Installed shims know it, and the names of the files in it. */
export const HOOKS_FOLDER = "git-hooks";
export const HOOK_RUNNER = `${HOOKS_FOLDER}/run`;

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
  args: string[];
  files?: string[];
  interpreters?: string[];
  exclude: string[];
  fix: boolean;
  passFiles: boolean;
  hasPackages: boolean;
  maxKb: number;
}
