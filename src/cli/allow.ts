import { relative } from "node:path";
import { showAdvice } from "../advice/show.ts";
import { readFromDisk } from "../config/inputs.ts";
import { primeHook } from "../enter/hook/cached-scripts.ts";
import { hookedShell, OUTDATED_HOOK } from "../enter/hook/settings.ts";
import { keepHooksInStep } from "../git-hooks/on-allow.ts";
import { type Allowance, allowProject } from "../project/allowed.ts";
import { selectProject } from "../project/selection.ts";
import { forgetSubstitutes } from "../project/tools/choices.ts";
import { fromHome } from "../shell/setup.ts";
import { formatDiff } from "../trust/diff.ts";
import { earlierFiles } from "../trust/state.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { escapeControls, inform, verbosity, write } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import { listed } from "../ui/suggest.ts";
import type { Subcommand } from "./command.ts";

/** Shows what `allow` has accepted since the version that was in force. */
export function showAllowed(folder: string, { before, survey, unused }: Allowance): void {
  const earlier = earlierFiles(before);
  if (!earlier || verbosity.quiet) return;
  const shown = new Map(survey.files);
  for (const path of unused)
    if (earlier.has(path))
      shown.set(
        path,
        unlessFaulty(() => readFromDisk(path)),
      );
  write(2, formatDiff(folder, earlier, shown, 2));
  const others = unused.filter((path) => !shown.has(path)).map((path) => relative(folder, path));
  if (others.length > 0)
    inform(escapeControls(`these Nix files are new or changed too, but not in use: ${listed(others)}`));
  if (!("dotenvNames" in before)) return;
  const names = [...new Set(survey.dotenvNames)].filter((name) => !before.dotenvNames.includes(name));
  if (names.length > 0) inform(`the dotenv files now also set ${listed(names)}`);
}

export const command: Subcommand = {
  details:
    "Trust is for the present content of the config, its imports, its lock files, and the files that Nix reads.\nAfter a change this shows what changed.",
  example: "devshell allow",
  flags: [{ name: "always", description: "trust this folder whatever it holds, now and later" }],
  async run({ options, has }) {
    const selection = selectProject(options);
    forgetSubstitutes(selection.folder);
    const allowance = await allowProject(selection, has("always"));
    showAllowed(selection.folder, allowance);
    showAdvice("allow", allowance.survey.projects);
    for (const problem of allowance.survey.problems) warn(problem);
    await keepHooksInStep(selection);
    await primeHook(selection);
    inform(`allowed ${escapeControls(fromHome(selection.folder))}${has("always") ? ", whatever it holds" : ""}`);
    if (hookedShell()?.isOutdated) inform(OUTDATED_HOOK);
  },
};
