import { join } from "node:path";
import { CONFIG_NAME } from "../config/find.ts";
import { stateForFolder } from "../enter/hook/parts.ts";
import { currentHookSettings } from "../enter/hook/settings.ts";
import { foreignHome } from "../host/folders.ts";
import { selectionFor } from "../project/selection.ts";
import { SHELL_NAMES } from "../shell/dialect.ts";
import { DIALECTS } from "../shell/dialects.ts";
import { hookSettings, outdatedHookNotice, renderHookScript } from "../shell/hook-script.ts";
import { markUnattended } from "../trust/unattended.ts";
import { write } from "../ui/output.ts";
import { reportErrors } from "../ui/report.ts";
import { BUILD_ID } from "../version.ts";
import { oneOf } from "./arguments.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  usage: "SHELL BUILD [NAME]",
  details: "Tells the shell hook what to do in the project in the current folder. NAME is the value of DEVSHELL_USE.",
  example: "devshell hook-script bash 0",
  flags: [
    { name: "interrupted", description: "the user has pressed Ctrl-C; do not wait for Nix again" },
    { name: "hurried", description: "do not wait for a first build" },
    { name: "build", description: "be the process that builds in the background" },
  ],
  arity: [2, 3],
  async run({ args: [shell = "", build, use], options, has }) {
    if (foreignHome()) return;
    markUnattended();
    const dialect = DIALECTS[oneOf(shell, SHELL_NAMES, "shell")];
    if (build !== BUILD_ID) return write(1, outdatedHookNotice(dialect));
    const selection = {
      ...selectionFor(join(process.cwd(), CONFIG_NAME), options),
      shell: use ? { name: use, required: false } : undefined,
    };
    if (has("build")) return (await import("../enter/hook/builder.ts")).buildInBackground(selection);
    const state = await stateForFolder(selection, (["interrupted", "hurried"] as const).find(has) ?? "prompt");
    if (state.failure) reportErrors(state.failure.problems);
    write(1, hookSettings(dialect, currentHookSettings()));
    write(1, renderHookScript(state.script, dialect, "pipe"));
  },
};
