import { showEntryAdvice } from "../advice/show.ts";
import { primeHook } from "../enter/hook/cached-scripts.ts";
import { prepare } from "../project/prepare.ts";
import { selectProject } from "../project/selection.ts";
import { print } from "../ui/output.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  details: "The folder holds `entrypoint` and `env.bash`, which enter the environment without devshell.",
  example: '"$(devshell build)/entrypoint" make test',
  async run({ options }) {
    const built = await prepare(selectProject(options));
    showEntryAdvice(built.project);
    await primeHook(built.project.selection, built);
    print(built.environment.dir);
  },
};
