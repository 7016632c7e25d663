import { rmSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { withLock } from "../cache/lock.ts";
import { recordOwner } from "../cache/owners.ts";
import { decodeFile } from "../config/decode.ts";
import { LOCK_NAME } from "../config/find.ts";
import { type FileContents, Inputs, readFromDisk, sameContent } from "../config/inputs.ts";
import { writeAtomically } from "../host/files.ts";
import { draftLockStore } from "../nix/lock/lock-file.ts";
import { openProject } from "../project/open.ts";
import { type Built, buildProject, pointAt } from "../project/prepare.ts";
import type { Selection } from "../project/selection.ts";
import { currentPointer } from "../project/selection.ts";
import { keepingAllowed } from "../trust/decide.ts";
import { type Problem, UserError, usageError } from "../ui/errors.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { displayPath } from "../ui/report.ts";
import { relock } from "./relock.ts";
import { encodeFile } from "./toml/encode.ts";
import type { Draft } from "./toml/packages.ts";

const RELATIVE_PATH = /^\.\.?(\/|$)|^[^/~:]+\/.*\.nix$/;

/** Package names as the config spells them: a path that the user typed starts at their folder, not at the config's. */
export function typedPackages(words: readonly string[], { folder }: Selection): string[] {
  const names = words.map((word) => {
    if (!/^\S(.*\S)?$/.test(word))
      throw usageError(`\`${word}\` is no package's name`, "`devshell search` finds packages");
    const [, scheme = "", path = "", rest = ""] = /^(path:)?([^#^]*)(.*)$/.exec(word) ?? [];
    if (!RELATIVE_PATH.test(path)) return word;
    const fromConfig = relative(folder, resolve(path)) || ".";
    return scheme + (/^\.\.?(\/|$)/.test(fromConfig) ? fromConfig : `./${fromConfig}`) + rest;
  });
  return [...new Set(names)];
}

/** The edited text was never written, so a place in it must become the same line of the real file, or no place. */
function placedOnDisk(problem: Problem, { file, text }: Draft): Problem {
  const { origin } = problem;
  if (origin?.file !== file) return problem;
  const lines = text.split(/\r\n?|\n/).flatMap((line, index) => (line === origin.text ? [index + 1] : []));
  const [line] = lines.sort((a, b) => Math.abs(a - origin.line) - Math.abs(b - origin.line));
  return { ...problem, origin: line === undefined ? undefined : { ...origin, line } };
}

function put(path: string, bytes: Buffer | undefined): void {
  if (bytes) writeAtomically(path, bytes);
  else rmSync(path, { force: true });
}

/** Writes all that differs or, as far as the disk allows, nothing. */
function commit(configFile: string, before: FileContents, after: FileContents): void {
  const read = new Map([...after, ...before]);
  const [raced] = [...read].find(([path, bytes]) => !sameContent(bytes, readFromDisk(path))) ?? [];
  if (raced) {
    const message = `${displayPath(raced)} changed during the build, so nothing was written`;
    throw new UserError({ message, help: "run the command again" });
  }
  const changed = [...before.keys()].filter((path) => !sameContent(before.get(path), after.get(path)));
  if (changed.length === 0) return;
  // All inputs, as a new package can bring in Nix files that trust must cover too.
  keepingAllowed(configFile, after, () => {
    for (const [index, path] of changed.entries()) {
      try {
        put(path, after.get(path));
      } catch (error) {
        for (const done of changed.slice(0, index)) put(done, before.get(done));
        throw error;
      }
    }
  });
}

async function buildEdited(selection: Selection, inputs: Inputs, lockFile: string): Promise<Built> {
  const text = await relock(selection, inputs);
  // A draft, so that no pin reaches the disk before the build has worked.
  const lock = draftLockStore(lockFile, text === undefined ? undefined : Buffer.from(text));
  const built = await buildProject(await openProject(selection, { inputs, lock, mayStartNix: true }));
  inputs.seen.set(lockFile, lock.read());
  return built;
}

/** Builds the project with an edited config, and only then writes the config and the lock. */
export function changeConfig(selection: Selection, edit: (draft: Draft) => string | Promise<string>): Promise<Built> {
  const { configFile, folder, shell } = selection;
  const lockFile = join(folder, LOCK_NAME);
  return withLock(folder, async () => {
    const before: FileContents = new Map([lockFile, configFile].map((path) => [path, readFromDisk(path)]));
    const decoded = decodeFile(configFile, before.get(configFile) ?? Buffer.alloc(0));
    // DEVSHELL_USE is easy to forget, so only --use sends an edit to a named shell.
    const draft: Draft = { file: configFile, text: decoded.text, shell: shell?.required ? shell.name : undefined };
    // The edit relies on the file's shape, and on the shell being one that exists.
    await openProject(selection, { evaluateModules: false });
    const inputs = new Inputs();
    inputs.seen.set(lockFile, before.get(lockFile));
    inputs.seen.set(configFile, encodeFile({ ...decoded, text: await edit(draft) }));
    const built = await buildEdited(selection, inputs, lockFile).catch((error: unknown) => {
      if (!(error instanceof UserError)) throw error;
      inform(`${escapeControls(displayPath(configFile))} stays as it was`);
      throw new UserError(error.problems.map((problem) => placedOnDisk(problem, draft)));
    });
    commit(configFile, before, inputs.seen);
    recordOwner(configFile, built.environment.dir);
    pointAt(currentPointer(selection), built.environment);
    return built;
  });
}
