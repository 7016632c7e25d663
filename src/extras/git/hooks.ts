import * as v from "valibot";
import { type Extra, optionsOf } from "../../config/extra.ts";
import type { Config } from "../../config/model.ts";
import { option, table } from "../../config/schema/shapes.ts";
import { HOOK_KINDS, HOOK_NAMES, type HookName } from "./hook-names.ts";
import runHook from "./run-hook.bash" with { type: "text" };

export type GitHooksOptions = { enable: boolean; startup: boolean } & Partial<Record<HookName, { text: string }>>;

const FOLDER = "git-hooks";

/** Below `$DEVSHELL_DIR/.devshell`. */
export const HOOK_RUNNER = `${FOLDER}/run`;

const hookSchema = table({
  text: option(v.string(), "The script: bash, unless it has a shebang. Empty text turns the hook off.", ""),
});

function namesIn(options: GitHooksOptions | undefined): HookName[] {
  return HOOK_NAMES.filter((name) => options?.[name]?.text.trim());
}

/** Unlike a command, a hook is plain bash: git leaves arguments out, and hooks are written to expect that. */
function withoutStrictMode(text: string): string {
  return /^\s*#!/.test(text) ? text : `set +euo pipefail; ${text}`;
}

export const gitHooks: Extra<GitHooksOptions> = {
  path: ["git", "hooks"],
  description: "Git hooks, which run inside the environment wherever git is started.",
  schema: table({
    enable: option(v.boolean(), "Install the hooks on entry.", false),
    startup: option(v.boolean(), "Run the startup steps when a hook has to enter the environment.", true),
    ...Object.fromEntries(HOOK_NAMES.map((name) => [name, option(hookSchema, HOOK_KINDS[name].description)])),
  }),
  expand: (options) => ({
    files: [
      { path: HOOK_RUNNER, text: runHook, executable: true },
      ...namesIn(options).map((name) => ({
        path: `${FOLDER}/${name}`,
        text: withoutStrictMode(options[name]?.text ?? ""),
        executable: true,
      })),
    ],
  }),
};

export function configuredHooks(config: Config): HookName[] {
  return namesIn(optionsOf(gitHooks, config));
}
