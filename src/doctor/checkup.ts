import { examine, type Finding, ok } from "../advice/finding.ts";
import { checkFiles, checkGitHooks, checkTrust } from "../advice/project.ts";
import { openEveryShell, openProject, type Project } from "../project/open.ts";
import { findSelection, type ProjectOptions, type Selection } from "../project/selection.ts";
import { checkCache, checkData, checkHook } from "./machine.ts";
import { checkNix } from "./nix.ts";

export type Checkup = [subject: string, findings: Finding[]][];

/** Runs nothing of the project, allowed or not. */
export async function checkup(options: ProjectOptions): Promise<Checkup> {
  const opened: { selection?: Selection; project?: Project } = {};
  const config = await examine(async () => {
    opened.selection = findSelection(options);
    if (!opened.selection) return [ok("no project here; `devshell init` starts one")];
    await openEveryShell(opened.selection, { evaluateModules: false });
    opened.project = await openProject(opened.selection, { evaluateModules: false });
    return checkFiles(opened.project);
  });
  const { selection, project } = opened;
  return [
    ["Nix", await examine(() => checkNix(project))],
    ["shell hook", await examine(checkHook)],
    ["cache", await examine(checkCache)],
    ["data", await examine(checkData)],
    ["config", config],
    ["trust", selection ? await examine(() => checkTrust(selection, project)) : []],
    ["git hooks", project ? await examine(() => checkGitHooks(project)) : []],
  ];
}
