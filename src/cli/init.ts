import { lstatSync, realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { showAdvice } from "../advice/show.ts";
import { CONFIG_NAME, isBare, LOCAL_CONFIG_NAME, mainFile } from "../config/find.ts";
import { userContext } from "../enter/ad-hoc.ts";
import { statIfPresent, writeAtomically } from "../host/files.ts";
import { ignorePersonalFiles, PERSONAL_FILES } from "../init/gitignore.ts";
import { starterConfig } from "../init/starter.ts";
import { findNix } from "../nix/run/find.ts";
import { INSTALL_NIX } from "../nix/run/process.ts";
import { openProject } from "../project/open.ts";
import { type ProjectOptions, selectionFor } from "../project/selection.ts";
import { hookInstructions } from "../shell/setup.ts";
import { asUserError, UserError } from "../ui/errors.ts";
import { escapeControls, inform, verbosity, write } from "../ui/output.ts";
import { displayPath, warn } from "../ui/report.ts";
import { listed } from "../ui/suggest.ts";
import type { Subcommand } from "./command.ts";

function isTaken(path: string): boolean {
  return lstatSync(path, { throwIfNoEntry: false }) !== undefined;
}

function newConfigPath(given: string): string {
  const path = statIfPresent(given)?.isDirectory() ? resolve(given, CONFIG_NAME) : resolve(given);
  if (!statIfPresent(dirname(path))?.isDirectory())
    throw new UserError({ message: `there is no folder ${dirname(path)}`, help: "create it first" });
  const existing = isTaken(path) ? path : !isBare(path) && mainFile(path);
  if (!existing) return join(realpathSync(dirname(path)), basename(path));
  throw new UserError({
    message: `${displayPath(existing)} exists already, and was left as it is`,
    help: "`devshell` enters it, and `devshell add NAME` adds a package; to start again, delete it first",
  });
}

/** The config is written by now, so what goes wrong afterwards is no failure of the command. */
async function warnOnFailure(work: () => void | Promise<void>, help?: string): Promise<void> {
  try {
    await work();
  } catch (error) {
    const failure = asUserError(error);
    if (!failure) throw error;
    for (const problem of failure.problems) warn({ ...problem, help: help ?? problem.help });
  }
}

function writePersonal(folder: string, text: string): void {
  const path = join(folder, LOCAL_CONFIG_NAME);
  const reason = "the variables of a file that git ignores may be secrets";
  if (isTaken(path))
    throw new UserError({ message: `${reason}, and were left out`, help: `copy them to ${displayPath(path)}` });
  writeAtomically(path, text, 0o600);
  inform(`${reason}; they are in ${escapeControls(displayPath(path))}`);
}

/** What was taken over may clash in ways that only the whole config shows. */
async function check(path: string, options: ProjectOptions): Promise<void> {
  showAdvice("init", [await openProject(selectionFor(path, { ...options, use: "" }), { evaluateModules: false })]);
}

function nextSteps(): string {
  const hook = process.env._DEVSHELL_HOOK
    ? "Run `devshell allow`, and your shell enters it whenever you cd here."
    : `To enter it whenever you cd here, run \`devshell allow\`, ${hookInstructions()}`;
  return `\nNext:\n  devshell add NAME   adds a package\n  devshell            enters the shell\n\n${hook}\n`;
}

export const command: Subcommand = {
  details:
    "Matches what it finds: package.json, Cargo.toml, go.mod, pyproject.toml, Gemfile, pom.xml, version files such\nas .nvmrc, flake.nix or shell.nix. It takes over .envrc, the files of mise, asdf, devbox and flox, a Compose file and\na Procfile, and names what it left. It overwrites nothing, and starts Nix only to look up what those files ask for.",
  example: "devshell init",
  async run({ options }) {
    const given = options.config ?? CONFIG_NAME;
    const folder = dirname(newConfigPath(given));
    const { text, personalText, matched, warnings } = await starterConfig(folder, userContext(options, true));
    // Looking up versions takes time, in which the file may have appeared.
    const path = newConfigPath(given);
    writeAtomically(path, text);
    inform(escapeControls(`wrote ${displayPath(path)}${matched.length > 0 ? `, with ${matched.join(", ")}` : ""}`));
    await warnOnFailure(
      () => {
        const added = ignorePersonalFiles(folder);
        if (added.length > 0) inform(`added ${listed(added)} to .gitignore`);
      },
      `keep ${listed(PERSONAL_FILES)} out of git yourself`,
    );
    if (personalText) await warnOnFailure(() => writePersonal(folder, personalText));
    for (const warning of warnings) warn(warning);
    await warnOnFailure(() => check(path, options));
    await warnOnFailure(() => {
      if (!findNix()) warn({ message: "packages come from Nix, which is not installed", help: INSTALL_NIX });
      if (!verbosity.quiet) write(2, nextSteps());
    });
  },
};
