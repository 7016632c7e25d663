// The file in the git folder that lists which project has installed which hooks. A shim reads its second line.

import { mkdirSync, rmSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import type { HookName } from "../extras/git/hook-names.ts";
import type { Variables } from "../host/environment.ts";
import { readIfPresent, writeAtomically } from "../host/files.ts";
import { lastingPath } from "../host/own-path.ts";
import { UserError } from "../ui/errors.ts";
import type { Repository } from "./repository.ts";

const RECORD_FORMAT = 1;
/** Says how a shim calls the binary. A shim with another number stops git until it is installed again. */
export const SHIM_FORMAT = 2;

/** One project's hooks in one work tree. */
export interface Installation {
  worktree: string;
  /** The config file, from the top of the work tree. */
  config: string;
  /** The folder with the shims: from the common git folder, so that the repository can move, or absolute if shared. */
  folder: string;
  /** By named shell; the empty name stands for none. */
  hooks: Record<string, HookName[]>;
  /** Present after `hooks install`. Outside an environment the hooks are those of its shell. */
  typed?: { shell: string; forced: boolean };
  /** The scripts in a tracked or shared folder call devshell themselves, so it gets no shims. */
  joined?: boolean;
}

export function recordFile(common: string): string {
  return join(common, "devshell-hooks");
}

export function hooksOf(installations: readonly Installation[]): HookName[] {
  return [...new Set(installations.flatMap(({ hooks }) => Object.values(hooks).flat()))];
}

export function installationOf(
  installations: readonly Installation[],
  { top, worktree }: Repository,
  configFile: string,
): Installation | undefined {
  return installations.find((each) => each.worktree === worktree && each.config === relative(top, configFile));
}

/** What `hooks install` was given for this project, in this work tree or else in another. */
export function typedInstall(
  installations: readonly Installation[],
  repository: Repository,
  configFile: string,
): Installation["typed"] {
  const config = relative(repository.top, configFile);
  return (
    installationOf(installations, repository, configFile)?.typed ??
    installations.find((each) => each.config === config && each.typed)?.typed
  );
}

function fields(common: string, key: string): string[] {
  const lines = readIfPresent(recordFile(common))?.toString().split("\n") ?? [];
  return lines.filter((line) => line.startsWith(`${key} `)).map((line) => line.slice(key.length + 1));
}

export function recordedBinary(common: string): string | undefined {
  return fields(common, "binary")[0];
}

/** A project's hook. It serves every work tree, so a new one needs no install. */
export interface RecordedRun {
  hook: string;
  config: string;
}

/** In the order in which they run. Undefined where the record is missing or cut off. */
export function recordedRuns(common: string): RecordedRun[] | undefined {
  const text = readIfPresent(recordFile(common))?.toString() ?? "";
  const runs = Array.from(text.matchAll(/^run (\S+) (.*)$/gm), ([, hook = "", config = ""]) => ({ hook, config }));
  return /^end$/m.test(text) ? runs : undefined;
}

/** The values that `installerSettings` gave at the last install. */
export function recordedSettings(common: string): Variables {
  return Object.fromEntries(fields(common, "setting").map((line) => line.split(/=(.*)/s, 2)));
}

function parseInstallation(json: string): Installation[] {
  try {
    const parsed = JSON.parse(json) as Installation;
    return parsed.config && parsed.folder !== undefined && parsed.hooks ? [parsed] : [];
  } catch {
    return [];
  }
}

/** A damaged line is left out, and the next install mends it. */
export function readInstallations(common: string): Installation[] {
  if (Number(fields(common, "format")[0]) > RECORD_FORMAT)
    throw new UserError({
      message: `a newer devshell wrote ${recordFile(common)}`,
      help: "install that version again, or delete the file and run `devshell hooks install`",
    });
  return fields(common, "installation").flatMap(parseInstallation);
}

export function writeInstallations(common: string, installations: readonly Installation[], settings: Variables): void {
  const path = recordFile(common);
  const runs = installations
    .toSorted((a, b) => (dirname(a.config) < dirname(b.config) ? -1 : 1))
    .flatMap((each) => hooksOf([each]).map((name) => `run ${name} ${each.config}`));
  const text = [
    `format ${RECORD_FORMAT}`,
    `binary ${lastingPath()}`,
    ...Object.entries(settings).map(([name, value]) => `setting ${name}=${value}`),
    ...new Set(runs),
    ...installations.map((each) => `installation ${JSON.stringify(each)}`).sort(),
    "end\n",
  ].join("\n");
  if (readIfPresent(path)?.toString() !== text) writeAtomically(path, text);
}

/** Lists the repositories that have shims in a shared folder, so that none removes another's. */
function sharersFile(folder: string): string {
  return join(folder, "devshell-repositories");
}

export function sharersOf(folder: string): string[] {
  return readIfPresent(sharersFile(folder))?.toString().split("\n").filter(Boolean) ?? [];
}

export function writeSharers(folder: string, commons: readonly string[]): void {
  if (commons.length === 0) {
    rmSync(sharersFile(folder), { force: true });
    return;
  }
  mkdirSync(folder, { recursive: true });
  writeAtomically(sharersFile(folder), `${commons.join("\n")}\n`);
}
