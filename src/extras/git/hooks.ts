import * as v from "valibot";
import { type Extra, optionsOf } from "../../config/extra.ts";
import type { Config, EnvStep, GeneratedFile, PackageRef, Value } from "../../config/model.ts";
import { option, table } from "../../config/schema/shapes.ts";
import { HOOK_KINDS, HOOK_NAMES, type HookName } from "./hook-names.ts";
import { type JobsOptions, jobsSchema, resolveJobs } from "./jobs.ts";
import { HOOKS_FOLDER, JOB_TOOLS, jobsFile } from "./stored.ts";

type HookOptions = { text: string; jobs?: JobsOptions };
export type GitHooksOptions = { enable?: boolean; startup: boolean } & Partial<Record<HookName, HookOptions>>;

const hookSchema = table({
  text: option(v.string(), "A script that runs before the jobs: bash, unless it has a shebang.", ""),
  jobs: option(jobsSchema, "Checks and fixers that run side by side. `true` turns on a ready-made one."),
});

function namesIn(options: GitHooksOptions | undefined): HookName[] {
  return HOOK_NAMES.filter(
    (name) => options?.[name]?.text.trim() || Object.values(options?.[name]?.jobs ?? {}).some(Boolean),
  );
}

/** Unlike a command, a hook is plain bash: git leaves arguments out, and hooks are written to expect that. */
function withoutStrictMode(text: string): string {
  return /^\s*#!/.test(text) ? text : `set +euo pipefail; ${text}`;
}

/** Last on PATH, so that turning on `clippy` cannot change which cargo the project builds with. */
function toolVariables(packages: readonly PackageRef[]): EnvStep[] {
  const items = packages.map((each): Value => [{ kind: "package", package: each, path: "bin" }]);
  return items.length > 0 ? ["PATH", JOB_TOOLS].map((name) => ({ kind: "suffix", name, items })) : [];
}

export const gitHooks: Extra<GitHooksOptions> = {
  path: ["git", "hooks"],
  description: "Git hooks, which run inside the environment wherever git is started.",
  schema: table({
    enable: option(v.boolean(), "`true` installs the hooks on entry. `false` ends the reminder to install them."),
    startup: option(v.boolean(), "Run the startup steps when a hook has to enter the environment.", true),
    ...Object.fromEntries(HOOK_NAMES.map((name) => [name, option(hookSchema, HOOK_KINDS[name].description)])),
  }),
  expand(options, context) {
    const files: GeneratedFile[] = [];
    const tools: PackageRef[] = [];
    for (const name of namesIn(options)) {
      const { text = "", jobs: given = {} } = options[name] ?? {};
      const { jobs, packages } = resolveJobs(name, given, context);
      if (jobs.length > 0 && HOOK_KINDS[name].answers)
        context.fail([name, "jobs"], `git reads one answer from ${name}, so it takes no jobs`, "write it as `text`");
      if (text.trim()) files.push({ path: `${HOOKS_FOLDER}/${name}`, text: withoutStrictMode(text), executable: true });
      if (jobs.length > 0) files.push({ path: jobsFile(name), text: JSON.stringify(jobs) });
      tools.push(...packages);
    }
    // Even without a hook, the folder says that this environment decides which ones run inside it.
    if (files.length === 0) files.push({ path: `${HOOKS_FOLDER}/none`, text: "" });
    return { files, env: toolVariables(tools) };
  },
};

export function configuredHooks(config: Config): HookName[] {
  return namesIn(optionsOf(gitHooks, config));
}

export function wantsNoHooks(config: Config): boolean {
  return optionsOf(gitHooks, config)?.enable === false;
}
