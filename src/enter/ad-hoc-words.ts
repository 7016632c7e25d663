import { existsSync } from "node:fs";
import type { Entry } from "../environment/launch.ts";
import type { ProjectOptions } from "../project/selection.ts";
import { UserError } from "../ui/errors.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { adHocEntry } from "./ad-hoc.ts";

// `run -p a b -- c` can be read in two ways: `b` is a second package, or it is a command with the arguments `-- c`.

export interface AdHocWords {
  packages: string[];
  /** The words between the last package and `--`. */
  unsure: string[];
  /** The words after `--`. */
  rest: string[];
}

export interface Reading {
  entry: Entry;
  command: string[];
}

function isOnPath(program: string): boolean {
  return Bun.which(program, { PATH: process.env.PATH ?? "" }) !== null;
}

function provides({ environment }: Entry, program: string): boolean {
  return !program.includes("/") && existsSync(`${environment.dir}/bin/${program}`);
}

/** Takes the reading that can work. Where both can, it says which one it took. */
export async function readAdHocWords(words: AdHocWords, options: ProjectOptions): Promise<Reading> {
  const { packages, unsure, rest } = words;
  const [[first = ""], [next = ""]] = [unsure, rest];
  const withPackages = async (): Promise<Reading> => ({
    entry: await adHocEntry([...packages, ...unsure], options),
    command: rest,
  });
  if (unsure.includes(next)) return withPackages();
  const asCommand: Reading = { entry: await adHocEntry(packages, options), command: [...unsure, "--", ...rest] };
  const isProvided = provides(asCommand.entry, first);
  if (next.startsWith("-")) return asCommand;
  if (!isProvided && !isOnPath(first)) return withPackages();
  const isRunnable = provides(asCommand.entry, next) || isOnPath(next);
  if (isProvided && !isRunnable) return asCommand;
  const name = escapeControls(first);
  const other = isProvided ? undefined : await withPackages().catch(unlessUserError);
  if (other && (isRunnable || provides(other.entry, next))) {
    inform(`taking \`${name}\` as a package; to run it instead, put \`--\` before it`);
    return other;
  }
  if (other || isProvided) inform(`running \`${name}\`; to take it as a package instead, put \`-p\` before it`);
  return asCommand;
}

function unlessUserError(error: unknown): undefined {
  if (!(error instanceof UserError)) throw error;
}
