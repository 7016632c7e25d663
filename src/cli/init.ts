import { lstatSync, realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { CONFIG_NAME } from "../config/find.ts";
import { ignorePersonalFiles, PERSONAL_FILES } from "../edit/init/gitignore.ts";
import { starterConfig } from "../edit/init/starter.ts";
import { statIfPresent, writeAtomically } from "../host/files.ts";
import { findNix, INSTALL_NIX } from "../nix/run/process.ts";
import { hookInstructions } from "../shell/setup.ts";
import { asUserError, UserError } from "../ui/errors.ts";
import { escapeControls, inform, verbosity, write } from "../ui/output.ts";
import { displayPath, warn } from "../ui/report.ts";
import { listed } from "../ui/suggest.ts";
import type { Subcommand } from "./command.ts";

function newConfigPath(given: string): string {
  const path = statIfPresent(given)?.isDirectory() ? resolve(given, CONFIG_NAME) : resolve(given);
  if (!statIfPresent(dirname(path))?.isDirectory())
    throw new UserError({ message: `there is no folder ${dirname(path)}`, help: "create it first" });
  if (!lstatSync(path, { throwIfNoEntry: false })) return join(realpathSync(dirname(path)), basename(path));
  throw new UserError({
    message: `${displayPath(path)} exists already, and was left as it is`,
    help: "`devshell` enters it, and `devshell add NAME` adds a package; to start again, delete it first",
  });
}

/** The config is written by now, so what goes wrong afterwards is no failure of the command. */
function warnOnFailure(work: () => void, help?: string): void {
  try {
    work();
  } catch (error) {
    const failure = asUserError(error);
    if (!failure) throw error;
    for (const problem of failure.problems) warn({ ...problem, help: help ?? problem.help });
  }
}

function nextSteps(): string {
  const hook = process.env._DEVSHELL_HOOK
    ? "Run `devshell allow`, and your shell enters it whenever you cd here."
    : `To enter it whenever you cd here, run \`devshell allow\`, ${hookInstructions()}`;
  return `\nNext:\n  devshell add NAME   adds a package\n  devshell            enters the shell\n\n${hook}\n`;
}

export const command: Subcommand = {
  details:
    "Matches what it finds: package.json, Cargo.toml, go.mod, pyproject.toml, Gemfile, version files, flake.nix\nor shell.nix. It overwrites nothing and needs no network.",
  example: "devshell init",
  run({ options }) {
    const path = newConfigPath(options.config ?? CONFIG_NAME);
    const { text, found } = starterConfig(dirname(path));
    writeAtomically(path, text);
    const matched = found.map(({ table, file }) => `[${table}] for ${file}`).join(", ");
    inform(`wrote ${escapeControls(displayPath(path))}${matched && `, with ${matched}`}`);
    warnOnFailure(
      () => {
        const added = ignorePersonalFiles(dirname(path));
        if (added.length > 0) inform(`added ${listed(added)} to .gitignore`);
      },
      `keep ${listed(PERSONAL_FILES)} out of git yourself`,
    );
    warnOnFailure(() => {
      if (!findNix()) warn({ message: "packages come from Nix, which is not installed", help: INSTALL_NIX });
      if (!verbosity.quiet) write(2, nextSteps());
    });
  },
};
