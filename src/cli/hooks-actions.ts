// The actions of `devshell hooks` that people type. They are apart from hooks.ts, which every commit loads.

import { trustFault } from "../advice/git-hooks.ts";
import { showAdvice } from "../advice/show.ts";
import { optionsOf } from "../config/extra.ts";
import { configuredHooks, gitHooks } from "../extras/git/hooks.ts";
import { hooksOfExtended } from "../git-hooks/extended.ts";
import { statusOfHooks } from "../git-hooks/hook-status.ts";
import { obstaclesIn } from "../git-hooks/idle.ts";
import { installHooks, reportOtherHooks, targetFor, uninstallHooks } from "../git-hooks/install.ts";
import { restoreShelf } from "../git-hooks/old-shelf.ts";
import { findRepository, requireRepository } from "../git-hooks/repository.ts";
import { remainingCalls, takeoverWarnings } from "../git-hooks/takeover.ts";
import { allowProject } from "../project/allowed.ts";
import { openProject, type Project } from "../project/open.ts";
import { cacheFirst } from "../project/prepare.ts";
import { findSelection, type Selection, selectProject } from "../project/selection.ts";
import { fromHome } from "../shell/setup.ts";
import { formatDiff } from "../trust/diff.ts";
import { asUserError, UserError } from "../ui/errors.ts";
import { escapeControls, inform, print, verbosity, write } from "../ui/output.ts";
import { displayPath, warn } from "../ui/report.ts";
import { listed } from "../ui/suggest.ts";
import type { Invocation } from "./command.ts";

function tellOfNoHooks(project: Project, action: string): void {
  const help = hooksOfExtended(project, action) ?? 'add one with: git.hooks.pre-commit.text = "make check"';
  inform(`this project has no git hooks; ${help}`);
}

function open(selection: Selection): Promise<Project> {
  return cacheFirst(selection.folder, (mayStartNix) => openProject(selection, { mayStartNix }));
}

export async function install({ options, has }: Invocation): Promise<void> {
  const selection = selectProject(options);
  const repository = requireRepository(selection.folder);
  const project = await open(selection);
  const target = targetFor(project, repository, has("force"));
  if (target.refusal) throw new UserError(target.refusal);
  const { before, survey } = await allowProject(selection);
  if ("files" in before && !verbosity.quiet) write(2, formatDiff(selection.folder, before.files, survey.files, 2));
  showAdvice("allow", survey.projects);
  for (const problem of survey.problems) warn(problem);
  const names = configuredHooks(project.config);
  const changes = await installHooks(project, target, names, true);
  const dropped = changes.removed.filter((name) => !names.includes(name));
  if (dropped.length > 0) inform(`removed ${listed(dropped)}`);
  reportOtherHooks(changes);
  const statuses = statusOfHooks(project, repository);
  const folder = escapeControls(displayPath(repository.hooksFolder));
  const shims = statuses.filter(({ state, through }) => state === "installed" && !through).map(({ name }) => name);
  if (names.length === 0) tellOfNoHooks(project, "install");
  if (shims.length > 0) inform(`installed ${listed(shims)} in ${folder}`);
  for (const { name, through } of statuses) if (through) inform(`\`${name}\` is installed, through ${through}`);
  inform(`allowed ${escapeControls(fromHome(selection.folder))}`);
  for (const warning of takeoverWarnings(repository, selection.folder, shims)) warn(warning);
  const obstacles = obstaclesIn(statuses);
  // fsmonitor-watchman always needs a `git config` by the user afterwards, so that is no failure of the install.
  const isFatal = statuses.some(({ name, obstacle }) => obstacle && name !== "fsmonitor-watchman");
  if (isFatal) throw new UserError(obstacles);
  for (const obstacle of obstacles) warn(obstacle);
}

async function installsOnEntry(selection: Selection): Promise<boolean> {
  try {
    return optionsOf(gitHooks, (await openProject(selection, { evaluateModules: false })).config)?.enable ?? false;
  } catch (error) {
    if (asUserError(error)) return false;
    throw error;
  }
}

export async function uninstall({ options }: Invocation): Promise<void> {
  const selection = findSelection(options);
  const repository = requireRepository(selection?.folder ?? process.cwd());
  const changes = await uninstallHooks(repository, selection?.configFile);
  for (const warning of selection ? remainingCalls(repository, selection.folder) : []) warn(warning);
  inform(changes.removed.length > 0 ? `removed ${listed(changes.removed)}` : "no git hook of this project is left");
  reportOtherHooks(changes);
  if (selection && (await installsOnEntry(selection)))
    inform("the next entry installs them again, unless devshell.local.toml has: git.hooks.enable = false");
}

export async function list({ options }: Invocation): Promise<void> {
  const project = await open(selectProject(options));
  const statuses = statusOfHooks(project, findRepository(project.selection.folder));
  if (statuses.length === 0) tellOfNoHooks(project, "list");
  const width = Math.max(...statuses.map(({ name }) => name.length));
  for (const { name, state, kept, through } of statuses) {
    const company = kept ? `, after ${escapeControls(displayPath(kept))}` : through ? `, through ${through}` : "";
    print(`${name.padEnd(width)}  ${state}${company}`);
  }
  for (const obstacle of obstaclesIn(statuses)) warn(obstacle);
  const fault = statuses.some(({ state }) => state === "installed") && trustFault(project.selection.configFile);
  if (fault) warn(fault);
}

export function restore(): void {
  if (!restoreShelf(requireRepository(process.cwd()).top)) inform("no killed git hook has left changes put aside");
}
