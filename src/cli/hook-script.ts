import { join } from "node:path";
import { CONFIG_NAME } from "../config/find.ts";
import { saveScripts } from "../enter/hook/cached-scripts.ts";
import { currentHookSettings, foreignHome } from "../enter/hook/settings.ts";
import { hookState } from "../enter/hook/state.ts";
import { selectionFor } from "../project/selection.ts";
import { SHELL_NAMES } from "../shell/dialect.ts";
import { DIALECTS } from "../shell/dialects.ts";
import { hookCode, hookSettings, renderHookScript } from "../shell/hook-script.ts";
import { write } from "../ui/output.ts";
import { reportErrors } from "../ui/report.ts";
import { oneOf } from "./arguments.ts";
import type { Subcommand } from "./command.ts";

// A shell that was opened before an upgrade calls the new binary, so this command line can only ever grow.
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
    const dialect = DIALECTS[oneOf(shell, SHELL_NAMES, "shell")];
    const settings = currentHookSettings();
    const selection = {
      ...selectionFor(join(process.cwd(), CONFIG_NAME), options),
      shell: use ? { name: use, required: false } : undefined,
    };
    if (has("build")) return (await import("../enter/hook/builder.ts")).buildInBackground(selection);
    const state = await hookState(selection, (["interrupted", "hurried"] as const).find(has) ?? "prompt");
    if (state.failure) reportErrors(state.failure.problems);
    saveScripts(selection, state);
    write(1, build === settings.build ? hookSettings(dialect, settings) : hookCode(dialect, settings, "upgrade"));
    write(1, renderHookScript(state.script, dialect, "pipe"));
  },
};
