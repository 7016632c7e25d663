import { realpathSync } from "node:fs";
import { basename, dirname, join, relative } from "node:path";
import { optionsOf } from "../config/extra.ts";
import { Inputs } from "../config/inputs.ts";
import { OWN_FOLDER } from "../environment/command-files.ts";
import { type Entry, runInside } from "../environment/launch.ts";
import { HOOK_KINDS, type HookName } from "../extras/git/hook-names.ts";
import { configuredHooks, gitHooks, HOOK_RUNNER } from "../extras/git/hooks.ts";
import { GIT_LOCATION } from "../host/environment.ts";
import { NeedsNixError } from "../nix/run/context.ts";
import { prepareAllowed } from "../project/allowed.ts";
import { trustNotice } from "../project/notices.ts";
import { openProject, type Project } from "../project/open.ts";
import { cacheFirst, entryOf, prepare } from "../project/prepare.ts";
import { type Selection, selectionFor } from "../project/selection.ts";
import type { Trust } from "../trust/state.ts";
import { asUserError, UserError } from "../ui/errors.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import { listed } from "../ui/suggest.ts";
import { installationOf, readInstallations, recordedSettings } from "./record.ts";
import { findRepository, workTreeAround } from "./repository.ts";
import { trustWithSettings } from "./settings.ts";

/** The folders of the projects that hooks are entering, one a line. Their startup steps may call git. */
const ENTERING = "_DEVSHELL_HOOK_ENTERING";

function becomeHook({ config, selection }: Project, entry: Entry, name: HookName, args: string[]): Promise<never> {
  const outer = process.env[ENTERING] ?? "";
  for (const variable of ["BUN_OPTIONS", "BUN_BE_BUN"]) {
    const saved = process.env[`_DEVSHELL_HOOK_${variable}`];
    if (saved !== undefined) process.env[variable] = saved;
    delete process.env[`_DEVSHELL_HOOK_${variable}`];
  }
  return runInside(entry, [`${entry.environment.dir}/${OWN_FOLDER}/${HOOK_RUNNER}`, outer, name, ...args], {
    hide: GIT_LOCATION,
    skipSteps: optionsOf(gitHooks, config)?.startup === false,
    variables: { [ENTERING]: `${outer}${selection.folder}\n` },
  });
}

/** For `hooks run`: the version on the disk, in the folder where git would start it. */
export async function runTypedHook(selection: Selection, name: HookName, args: string[]): Promise<never> {
  const built = await prepare(selection);
  const names = configuredHooks(built.project.config);
  if (!names.includes(name)) {
    throw new UserError({
      message: `this project has no ${name} hook`,
      help: `${names.length > 0 ? `it has ${listed(names)}; to add one, ` : ""}write [git.hooks.${name}] with a \`text\``,
    });
  }
  process.chdir(workTreeAround(selection.folder) ?? selection.root);
  return becomeHook(built.project, entryOf(built), name, args);
}

/** The named shell that `hooks install` was given, in this work tree or else in another. */
function withInstalledShell(selection: Selection): Selection {
  const repository = findRepository(selection.folder);
  if (!repository) return selection;
  const all = readInstallations(repository.common);
  const { typed } =
    installationOf(all, repository, selection.configFile) ??
    all.find(({ config }) => config === relative(repository.top, selection.configFile)) ??
    {};
  return typed?.shell ? { ...selection, shell: { name: typed.shell, required: false } } : selection;
}

/** Runs none of the project's code, so a broken config or one with Nix modules counts as having the hook. */
async function mayHaveHook(selection: Selection, name: HookName): Promise<boolean> {
  try {
    const { config, inputs } = await openProject(selection, { evaluateModules: false });
    const hasModules = [...inputs.seen.keys()].some((path) => path.endsWith(".nix"));
    return hasModules || config.shells.length > 0 || configuredHooks(config).includes(name);
  } catch (error) {
    if (asUserError(error)) return true;
    throw error;
  }
}

function notAllowed({ folder, configFile }: Selection, { kind }: Trust): UserError {
  return new UserError({
    message: kind === "denied" ? `you denied ${configFile}` : `${configFile} is not allowed yet`,
    help: `read it, then run \`devshell allow\` in ${folder}; \`devshell hooks uninstall\` removes the hooks`,
  });
}

/** Returns only where there is no hook to run. */
async function becomeAllowedHook(given: Selection, trust: Trust, name: HookName, args: string[]): Promise<void> {
  const { onlyNotifies, incidental } = HOOK_KINDS[name];
  if (trust.kind === "denied" && onlyNotifies) return;
  if (trust.kind === "unknown" || trust.kind === "denied") {
    if (await mayHaveHook(given, name)) throw notAllowed(given, trust);
    return;
  }
  const allowed = "files" in trust ? trust.files : undefined;
  const open = (selection: Selection): Promise<Project> => {
    const attempt = (mayStartNix: boolean): Promise<Project> =>
      openProject(selection, { inputs: new Inputs(allowed), mayStartNix });
    return incidental ? attempt(false) : cacheFirst(selection.folder, attempt);
  };
  const say = (notice: string | undefined): void => {
    if (notice) inform(`${name} in ${escapeControls(given.folder)}: ${notice}`);
  };
  const plain = await open(given);
  const { config, selection } =
    plain.config.shells.length > 0 && !given.shell ? await open(withInstalledShell(given)) : plain;
  if (!configuredHooks(config).includes(name)) return say(trustNotice(trust, []));
  // The git that starts such a hook may be Nix's own, under a devshell that holds the lock on this build.
  const { built, entry, withheld } = await prepareAllowed(selection, trust, { withoutNix: incidental });
  say(trustNotice(trust, withheld));
  await becomeHook(built.project, entry, name, args);
}

/** For a shim outside the project's environment: the last allowed version. */
export async function runAllowedHook(
  common: string,
  configFile: string,
  name: HookName,
  args: string[],
): Promise<number> {
  const { onlyNotifies, answers } = HOOK_KINDS[name];
  const selection = selectionFor(join(realpathSync(dirname(configFile)), basename(configFile)), {
    offline: false,
    locked: false,
    refresh: false,
  });
  try {
    if (!process.env[ENTERING]?.split("\n").includes(selection.folder))
      await becomeAllowedHook(selection, trustWithSettings(selection.configFile, recordedSettings(common)), name, args);
    else if (!onlyNotifies && !answers) inform(`the ${name} hook is skipped for the git that a startup step runs`);
    return answers ? 1 : 0;
  } catch (error) {
    const unbuilt = { message: "the environment is not built", help: `run \`devshell build\` in ${selection.folder}` };
    const failure = error instanceof NeedsNixError ? new UserError(unbuilt) : asUserError(error);
    if (!failure) throw error;
    const problems = failure.problems.map((problem) => ({
      ...problem,
      message: `the ${name} hook did not run: ${problem.message}`,
    }));
    if (!onlyNotifies) throw new UserError(problems);
    for (const problem of problems) warn(problem);
    return 0;
  }
}
