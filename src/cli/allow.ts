import { primeHook } from "../enter/hook/cached-scripts.ts";
import { allowProject } from "../project/allowed.ts";
import { selectProject } from "../project/selection.ts";
import { fromHome } from "../shell/setup.ts";
import { formatDiff } from "../trust/diff.ts";
import { escapeControls, inform, verbosity, write } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import { listed } from "../ui/suggest.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  details:
    "Trust is for the present content of the config, its imports, its Nix files and its lock files.\nAfter a change this shows what changed.",
  example: "devshell allow",
  flags: [{ name: "always", description: "trust this folder whatever it holds, now and later" }],
  async run({ options, has }) {
    const selection = selectProject(options);
    const { before, survey } = await allowProject(selection, has("always"));
    if ("files" in before && !verbosity.quiet) {
      write(2, formatDiff(selection.folder, before.files, survey.files, 2));
      const names = [...new Set(survey.dotenvNames)].filter((name) => !before.dotenvNames.includes(name));
      if (names.length > 0) inform(`the dotenv files now also set ${listed(names)}`);
    }
    for (const problem of survey.problems) warn(problem);
    await primeHook(selection);
    inform(`allowed ${escapeControls(fromHome(selection.folder))}${has("always") ? ", whatever it holds" : ""}`);
  },
};
