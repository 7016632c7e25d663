import { showAdvice } from "../advice/show.ts";
import { LOCAL_CONFIG_NAME, mainFile } from "../config/find.ts";
import { readFromDisk, sameContent } from "../config/inputs.ts";
import { primeHook } from "../enter/hook/cached-scripts.ts";
import { keepHooksInStep } from "../git-hooks/on-allow.ts";
import { findHostProgram } from "../host/environment.ts";
import { allowProject } from "../project/allowed.ts";
import { openEveryShell } from "../project/open.ts";
import { type Selection, selectProject } from "../project/selection.ts";
import { recordAllowed } from "../trust/decide.ts";
import { trustOf } from "../trust/state.ts";
import { UserError } from "../ui/errors.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { displayPath, warn } from "../ui/report.ts";
import { showAllowed } from "./allow.ts";
import type { Subcommand } from "./command.ts";

const COMMAND_NOT_FOUND = 127;

/** As git does, it takes the variable for a line of shell code, so that `code --wait` works. */
async function runEditor(file: string): Promise<void> {
  const editor = process.env.VISUAL || process.env.EDITOR || (Bun.which("vi") && "vi");
  const help = "set VISUAL or EDITOR to your editor, such as `export EDITOR=nano`";
  if (!editor) throw new UserError({ message: "there is no editor to open the config in", help });
  // Ctrl-C is the editor's to handle.
  const ignore = (): void => undefined;
  process.on("SIGINT", ignore);
  const argv = [findHostProgram("sh") ?? "sh", "-c", `${editor} "$@"`, editor, file];
  const code = await Bun.spawn(argv, { stdio: ["inherit", "inherit", "inherit"] }).exited;
  process.off("SIGINT", ignore);
  if (code === COMMAND_NOT_FOUND) throw new UserError({ message: `cannot start the editor \`${editor}\``, help });
  if (code === 0) return;
  throw new UserError({
    message: `the editor ended with status ${code}, so no change was allowed`,
    help: "`devshell status` shows what it saved, and `devshell allow` accepts that",
  });
}

/** Allows the user's own edit, and nothing that another program changed meanwhile. True if that was all. */
async function editKeepingAllowed({ configFile, folder }: Selection, file: string): Promise<boolean> {
  const before = trustOf(configFile);
  await runEditor(file);
  if (before.kind !== "allowed") return before.kind === "always";
  const edited = new Map([...before.files, [file, readFromDisk(file)]]);
  // Also if it has a mistake, so that the next `edit` still finds the project allowed.
  if (!sameContent(before.files.get(file), edited.get(file)))
    recordAllowed(folder, edited, before.dotenvNames, "content");
  return trustOf(configFile).kind === "allowed";
}

export const command: Subcommand = {
  details:
    "Opens the config in $VISUAL or $EDITOR, and checks it when the editor ends. A project that was allowed stays allowed.",
  example: "devshell edit\ndevshell edit --local",
  flags: [{ name: "local", description: `edit your own ${LOCAL_CONFIG_NAME} instead` }],
  async run({ options, has }) {
    const selection = selectProject(options);
    const { configFile, folder } = selection;
    const file = has("local") ? `${folder}/${LOCAL_CONFIG_NAME}` : (mainFile(configFile) ?? configFile);
    const isAllowed = await editKeepingAllowed(selection, file);
    const name = escapeControls(displayPath(file));
    if (!isAllowed) {
      await openEveryShell(selection, { evaluateModules: false });
      inform(`${name} is valid, but the project is not allowed as it stands; read it, then run \`devshell allow\``);
      return;
    }
    // The edit may have brought in imports or Nix files.
    const allowance = await allowProject(selection);
    showAllowed(folder, allowance);
    showAdvice("allow", allowance.survey.projects);
    for (const problem of allowance.survey.problems) warn(problem);
    await keepHooksInStep(selection);
    await primeHook(selection);
    inform(`${name} is valid, and stays allowed`);
  },
};
