// How `add` and `remove` change a project: the edited config is built first, and written only if that works.

import { rmSync } from "node:fs";
import { join, relative, resolve } from "node:path";
import { withLock } from "../cache/lock.ts";
import { recordOwner } from "../cache/owners.ts";
import { decodeFile } from "../config/decode.ts";
import { editableConfig, LOCK_NAME } from "../config/find.ts";
import { type FileContents, Inputs, readFromDisk, sameContent } from "../config/inputs.ts";
import { writeAtomically } from "../host/files.ts";
import { parseFlakeReference } from "../nix/flake/reference.ts";
import { draftLockStore } from "../nix/lock/lock-file.ts";
import type { LockStore } from "../nix/run/context.ts";
import { teammateInputs } from "../project/lock-store.ts";
import { openProject, type Project } from "../project/open.ts";
import { type Built, buildProject, pointAt } from "../project/prepare.ts";
import type { Selection } from "../project/selection.ts";
import { currentPointer } from "../project/selection.ts";
import { keepingAllowed } from "../trust/decide.ts";
import { type Problem, UserError, usageError } from "../ui/errors.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { displayPath } from "../ui/report.ts";
import { lockOf, type Relocked, relock, saveOwnPins } from "./relock.ts";
import type { Draft } from "./toml/packages.ts";

const RELATIVE_PATH = /^\.\.?(\/|$)|^[^/~:]+\/.*\.nix$/;

/** Package names as the config spells them: a path that the user typed starts at their folder, not at the config's. */
export function typedPackages(words: readonly string[], { folder }: Selection): string[] {
  const names = words.map((word) => {
    if (!/^\S(.*\S)?$/.test(word))
      throw usageError(`\`${word}\` is no package's name`, "`devshell search` finds packages");
    const { source } = parseFlakeReference(word);
    const [start = "", scheme = "", path = ""] = /^(path:)?([^^]*)/.exec(source) ?? [];
    if (!RELATIVE_PATH.test(path)) return word;
    const fromConfig = relative(folder, resolve(path)) || ".";
    return scheme + (/^\.\.?(\/|$)/.test(fromConfig) ? fromConfig : `./${fromConfig}`) + word.slice(start.length);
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

async function buildEdited(selection: Selection, inputs: Inputs): Promise<{ built: Built; next: Relocked }> {
  const next = await relock(selection, inputs);
  // A draft, so that no pin reaches the disk before the build has worked.
  const built = await buildProject(await openProject(selection, { inputs, lock: next.draft, mayStartNix: true }));
  inputs.seen.set(next.files.path, next.text === undefined ? undefined : Buffer.from(next.text));
  return { built, next };
}

export interface Edit {
  /** Gives the new text. `project` is what the old one means, without Nix modules and devshell.local.toml. */
  apply(draft: Draft, project: Project): string | Promise<string>;
  /** Answers a failed build with another text to try, or with the error to report. */
  mend?(error: UserError, edited: Draft): string | UserError;
}

/** The project without devshell.local.toml, as an edit is for the whole team. `lock` is a draft, so no pin is written. */
async function projectToEdit(selection: Selection, lock: LockStore): Promise<Project> {
  const options = { evaluateModules: false, mayStartNix: true, lock };
  // This reports a faulty config, or a named shell that does not exist, before anything is edited.
  const own = await openProject(selection, options);
  // devshell.toml may not work alone, as when only devshell.local.toml has the named shell.
  return openProject(selection, { ...options, inputs: teammateInputs() }).catch((error: unknown) => {
    if (error instanceof UserError) return own;
    throw error;
  });
}

/** Builds the project with an edited config, and only then writes the config and the lock. */
export function changeConfig(selection: Selection, edit: Edit): Promise<Built> {
  const { configFile, folder } = selection;
  const [file, lockFile] = [editableConfig(configFile), join(folder, LOCK_NAME)];
  // DEVSHELL_USE is easy to forget, so only --use sends an edit to a named shell.
  const shell = selection.shell?.required ? selection.shell : undefined;
  return withLock(folder, async () => {
    const before: FileContents = new Map([lockFile, file].map((path) => [path, readFromDisk(path)]));
    const decoded = decodeFile(file, before.get(file) ?? Buffer.alloc(0));
    const draft: Draft = { file, text: decoded.text, shell: shell?.name };
    const attempt = async (text: string): Promise<{ built: Built; next: Relocked; after: FileContents }> => {
      const inputs = new Inputs();
      inputs.seen.set(lockFile, before.get(lockFile));
      inputs.seen.set(file, Buffer.from(decoded.byteOrderMark + text));
      try {
        return { ...(await buildEdited(selection, inputs)), after: inputs.seen };
      } catch (error) {
        if (!(error instanceof UserError)) throw error;
        const mended = edit.mend?.(error, { ...draft, text }) ?? error;
        if (typeof mended === "string") return attempt(mended);
        inform(`${escapeControls(displayPath(file))} stays as it was`);
        throw new UserError(mended.problems.map((problem) => placedOnDisk(problem, draft)));
      }
    };
    const pins = draftLockStore(lockFile, lockOf(selection, new Inputs()).read());
    const project = await projectToEdit({ ...selection, shell }, pins);
    const { built, next, after } = await attempt(await edit.apply(draft, project));
    commit(configFile, before, after);
    saveOwnPins(next);
    recordOwner(configFile, built.environment.dir);
    pointAt(currentPointer(selection), built.environment);
    return built;
  });
}
