import { configSourceNotes } from "../advice/repository.ts";
import { showAdvice } from "../advice/show.ts";
import { mainFile } from "../config/find.ts";
import { Inputs } from "../config/inputs.ts";
import { openEveryShell, openProject, type Project } from "../project/open.ts";
import { cacheFirst } from "../project/prepare.ts";
import { type Selection, selectProject } from "../project/selection.ts";
import { allowsDisk, trustOf } from "../trust/state.ts";
import { asUserError } from "../ui/errors.ts";
import { inform, print } from "../ui/output.ts";
import { displayPath } from "../ui/report.ts";
import type { Subcommand } from "./command.ts";

function asJson(value: unknown): string {
  return JSON.stringify(
    value,
    (key, item) => (key === "origin" && item?.line ? { ...item, text: undefined } : item),
    2,
  );
}

/** Nix modules are the project's own code, so they are evaluated only where it is allowed. */
async function checkedProjects(selection: Selection): Promise<{ chosen: Project; all: Project[] }> {
  const open = async (options: Parameters<typeof openEveryShell>[1]): Promise<{ chosen: Project; all: Project[] }> => {
    const all = await openEveryShell(selection, options);
    return { all, chosen: selection.shell ? await openProject(selection, options) : (all[0] as Project) };
  };
  const inputs = new Inputs();
  const plain = await open({ inputs, evaluateModules: false });
  if (![...inputs.seen.keys()].some((path) => path.endsWith(".nix"))) return plain;
  const trust = trustOf(selection.configFile);
  if (!allowsDisk(trust)) return plain;
  return cacheFirst(selection.folder, (mayStartNix) =>
    open({ inputs: new Inputs("files" in trust ? trust.files : undefined), mayStartNix }),
  );
}

export const command: Subcommand = {
  details: "Reports every error in the config, its imports and its named shells. It does not look packages up.",
  example: "devshell check\ndevshell check --json | jq .packages",
  flags: [{ name: "json", description: 'print the plan, or {"errors": […]}' }],
  async run({ options, has }) {
    try {
      const selection = selectProject(options);
      const { chosen, all } = await checkedProjects(selection);
      showAdvice("check", all);
      for (const note of configSourceNotes(chosen)) inform(note);
      if (has("json")) print(asJson({ ...chosen.plan, shells: chosen.config.shells }));
      else inform(`${displayPath(mainFile(selection.configFile) ?? selection.configFile)} is valid`);
    } catch (error) {
      const errors = asUserError(error)?.problems;
      if (errors && has("json")) print(asJson({ errors }));
      throw error;
    }
  },
};
