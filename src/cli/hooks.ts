import { optionsOf } from "../config/extra.ts";
import { readEnvironment } from "../environment/manifest.ts";
import { HOOK_NAMES } from "../extras/git/hook-names.ts";
import { configuredHooks, gitHooks } from "../extras/git/hooks.ts";
import { trustFault } from "../git-hooks/faults.ts";
import { statusOfHooks } from "../git-hooks/hook-status.ts";
import { installHooks, reportOtherHooks, targetIn, uninstallHooks } from "../git-hooks/install.ts";
import { HOOKS_FORMAT } from "../git-hooks/record.ts";
import { findRepository, requireRepository } from "../git-hooks/repository.ts";
import { runAllowedHook, runTypedHook } from "../git-hooks/run.ts";
import { allowProject } from "../project/allowed.ts";
import { openProject, type Project } from "../project/open.ts";
import { cacheFirst } from "../project/prepare.ts";
import { findSelection, type Selection, selectProject } from "../project/selection.ts";
import { fromHome } from "../shell/setup.ts";
import { formatDiff } from "../trust/diff.ts";
import { asUserError, UserError, usageError } from "../ui/errors.ts";
import { escapeControls, inform, print, verbosity, write } from "../ui/output.ts";
import { displayPath, warn } from "../ui/report.ts";
import { listed } from "../ui/suggest.ts";
import { oneOf } from "./arguments.ts";
import type { Invocation, Subcommand } from "./command.ts";

const ACTIONS = ["install", "uninstall", "list", "run"] as const;
const NO_HOOKS = 'this project has no git hooks; add one with: git.hooks.pre-commit.text = "make check"';

function open(selection: Selection): Promise<Project> {
  return cacheFirst(selection.folder, (mayStartNix) => openProject(selection, { mayStartNix }));
}

async function install({ options, has }: Invocation): Promise<void> {
  const selection = selectProject(options);
  const target = targetIn(requireRepository(selection.folder), has("force"));
  if (target.refusal) throw new UserError(target.refusal);
  const project = await open(selection);
  const { before, survey } = await allowProject(selection);
  if ("files" in before && !verbosity.quiet) write(2, formatDiff(selection.folder, before.files, survey.files, 2));
  for (const problem of survey.problems) warn(problem);
  const names = configuredHooks(project.config);
  const changes = await installHooks(project, target, names, true);
  const dropped = changes.removed.filter((name) => !names.includes(name));
  if (dropped.length > 0) inform(`removed ${listed(dropped)}`);
  reportOtherHooks(changes);
  const folder = escapeControls(displayPath(target.repository.hooksFolder));
  inform(names.length > 0 ? `installed ${listed(names)} in ${folder}` : NO_HOOKS);
  inform(`allowed ${escapeControls(fromHome(selection.folder))}`);
}

async function installsOnEntry(selection: Selection): Promise<boolean> {
  try {
    return optionsOf(gitHooks, (await openProject(selection, { evaluateModules: false })).config)?.enable ?? false;
  } catch (error) {
    if (asUserError(error)) return false;
    throw error;
  }
}

async function uninstall({ options }: Invocation): Promise<void> {
  const selection = findSelection(options);
  const changes = await uninstallHooks(requireRepository(selection?.folder ?? process.cwd()), selection?.configFile);
  inform(changes.removed.length > 0 ? `removed ${listed(changes.removed)}` : "no git hook of this project is left");
  reportOtherHooks(changes);
  if (selection && (await installsOnEntry(selection)))
    inform("the next entry installs them again, unless devshell.local.toml has: git.hooks.enable = false");
}

async function list({ options }: Invocation): Promise<void> {
  const project = await open(selectProject(options));
  const statuses = statusOfHooks(project, findRepository(project.selection.folder));
  if (statuses.length === 0) inform(NO_HOOKS);
  const width = Math.max(...statuses.map(({ name }) => name.length));
  for (const { name, state, kept } of statuses)
    print(`${name.padEnd(width)}  ${state}${kept ? `, after ${escapeControls(displayPath(kept))}` : ""}`);
  const fault = statuses.some(({ state }) => state === "installed") && trustFault(project.selection.configFile);
  if (fault) warn(fault);
}

/** Installed shims call `hooks shim -- FORMAT intact` and `hooks shim -- FORMAT run GIT-FOLDER CONFIG NAME [ARG...]`. */
async function serveShim(words: string[]): Promise<number> {
  const [format, request, common = "", configFile = "", name = "", ...args] = words;
  if (Number(format) !== HOOKS_FORMAT) {
    throw new UserError({
      message: `a newer devshell than ${process.execPath} installed this git hook`,
      help: "install that version again",
    });
  }
  if (request === "intact") return readEnvironment(process.env.DEVSHELL_DIR ?? "") ? 0 : 1;
  return runAllowedHook(common, configFile, oneOf(name, HOOK_NAMES, "git hook"), args);
}

export const command: Subcommand = {
  usage: "install|uninstall|list|run NAME [-- ARG...]",
  details: [
    "install    put the hooks of [git.hooks] in the repository, and allow the project as it is now",
    "uninstall  remove them, and put back the hooks that were there before",
    "list       show each hook, and whether git runs it",
    "run NAME   run one hook as it is on the disk now",
  ].join("\n"),
  example: "devshell hooks install\ndevshell hooks run pre-commit",
  flags: [{ name: "force", description: "install also where core.hooksPath is shared or tracked" }],
  arity: [1, Number.POSITIVE_INFINITY],
  async run(invocation) {
    const [word = "", ...rest] = invocation.args;
    if (word === "shim") return serveShim(rest);
    if (["bash", "zsh", "fish"].includes(word))
      throw usageError("`devshell hooks` is for git hooks", `the shell hook is \`devshell hook ${word}\``);
    const action = oneOf(word, ACTIONS, "action");
    const [name, ...args] = rest;
    if (invocation.has("force") && action !== "install")
      throw usageError(`\`devshell hooks ${action}\` does not take --force`, "only `install` does");
    if (action === "run") {
      if (name === undefined)
        throw usageError("`devshell hooks run` needs a hook's name", "example: devshell hooks run pre-commit");
      return runTypedHook(selectProject(invocation.options), oneOf(name, HOOK_NAMES, "git hook"), args);
    }
    if (name !== undefined)
      throw usageError(
        `\`devshell hooks ${action}\` does not take \`${name}\``,
        "it acts on all of the project's hooks",
      );
    await { install, uninstall, list }[action](invocation);
    return 0;
  },
};
