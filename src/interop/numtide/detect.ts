// Tells, without Nix, whether a project's TOML file is also read by numtide/devshell.

import { basename, join, resolve } from "node:path";
import { FLAKE_NAME, isBare, mainFile, SHELL_NIX_NAME } from "../../config/find.ts";
import { type Inputs, readFromDisk } from "../../config/inputs.ts";
import { FLAKE_LOCK_NAME } from "../../nix/flake/flake-lock.ts";
import { UserError, unlessFaulty } from "../../ui/errors.ts";
import type { ProjectView } from "../project-view.ts";

/** A file's code without its comments. Unlike `inputs.read`, this does not put the file under trust. */
export function peekAtNix(path: string, inputs: Inputs): string {
  const bytes = inputs.allowed ? inputs.allowed.get(path) : unlessFaulty(() => readFromDisk(path));
  return bytes?.toString().replace(/(^|\s)#.*/g, "") ?? "";
}

/** The same for a file in the project's folder. */
export function nixCode({ selection, inputs }: ProjectView, name: string): string {
  return peekAtNix(resolve(selection.folder, name), inputs);
}

export function namesToml(code: string, toml: string): boolean {
  return /\b(import|from)TOML\b/.test(code) && new RegExp(`/${RegExp.escape(basename(toml))}\\b`).test(code);
}

/** The flake may load the TOML from any of its files, but then it has numtide/devshell among its inputs. */
export function locksNumtide(folder: string, inputs: Inputs): boolean {
  const lock = inputs.read(join(folder, FLAKE_LOCK_NAME))?.toString() ?? "";
  return /"devshell"\s*:|"repo"\s*:\s*"devshell"|numtide\/devshell/.test(lock);
}

/** The same for a flake that has no flake.lock, from its code. */
export function asksForNumtide(code: string): boolean {
  return /numtide\/devshell|\bdevshell\s*(\.|=\s*\{\s*)url\b/.test(code);
}

/** Whether teammates may load the main TOML file with numtide/devshell, which refuses keys that it does not know. */
export function sharedWithNumtide({ selection, inputs }: Pick<ProjectView, "selection" | "inputs">): boolean {
  const { configFile, folder } = selection;
  const toml = mainFile(configFile);
  if (!toml || isBare(configFile)) return false;
  const named = [FLAKE_NAME, SHELL_NIX_NAME].some((name) => namesToml(peekAtNix(join(folder, name), inputs), toml));
  return named || locksNumtide(folder, inputs) || asksForNumtide(peekAtNix(join(folder, FLAKE_NAME), inputs));
}

/** numtide/devshell would refuse the `[nixpkgs]` line that an error advises, so the advice names the personal file. */
export function withAdviceForLocalFile(error: UserError): UserError {
  if (!error.problems.some(({ helpForLocalFile }) => helpForLocalFile)) return error;
  return new UserError(
    error.problems.map((problem) => ({ ...problem, help: problem.helpForLocalFile ?? problem.help })),
  );
}
