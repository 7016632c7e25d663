// What fixers have changed in the private copy, and how that reaches the user's files.

import { chmodSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { unlessMissing } from "../../host/files.ts";
import { bytesOf } from "../../host/raw-names.ts";
import { errorCode } from "../../ui/errors.ts";
import { displayPath } from "../../ui/report.ts";
import { asideFolder, overwrite } from "./overwrite.ts";
import {
  areSame,
  isBehindLink,
  pathIn,
  type RawPath,
  shown,
  statsOf,
  type Version,
  versionAt,
  type WorkTree,
} from "./work-tree.ts";

/** `yours` with the change from `base` to `other`, unless the two overlap. */
export function merged(tree: WorkTree, yours: Buffer, base: Buffer, other: Buffer): Buffer | undefined {
  if (yours.equals(base)) return other;
  if (other.equals(base) || other.equals(yours)) return yours;
  // With `autocrlf` or `eol`, a fresh checkout can end its lines otherwise than the user's file does.
  const texts = [yours, base, other].map((version) => version.toString("latin1"));
  const [yoursIsCrlf, baseIsCrlf, otherIsCrlf] = texts.map((text) => text.includes("\r\n"));
  const isUniform = texts.every((text) => !text.includes("\r\n") || !/(?<!\r)\n/.test(text));
  const folder = mkdtempSync(`${tmpdir()}/devshell-`);
  try {
    const files = texts.map((text, index) => {
      writeFileSync(join(folder, `${index}`), bytesOf(isUniform ? text.replaceAll("\r\n", "\n") : text));
      return join(folder, `${index}`);
    });
    const { ok, stdout } = tree.tryGit(["merge-file", "--stdout", ...files]);
    const wantsCrlf = isUniform && (otherIsCrlf === baseIsCrlf ? yoursIsCrlf : otherIsCrlf);
    return ok ? bytesOf(stdout.toString("latin1").replaceAll("\n", wantsCrlf ? "\r\n" : "\n")) : undefined;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

export class Fixes {
  private readonly judged = new Map<RawPath, Version>();
  private readonly latest = new Map<RawPath, Version>();

  constructor(
    private readonly copy: string,
    files: readonly RawPath[],
  ) {
    for (const file of new Set(files)) {
      const version = versionAt(pathIn(copy, file));
      if (version) for (const versions of [this.judged, this.latest]) versions.set(file, version);
    }
  }

  get fixed(): RawPath[] {
    return [...this.latest].flatMap(([file, version]) => (areSame(version, this.judged.get(file)) ? [] : [file]));
  }

  /** Those of the files that differ from what the last fixer that passed has left. */
  changedAmong(files: readonly RawPath[]): RawPath[] {
    return files.filter(
      (file) => this.latest.has(file) && !areSame(this.latest.get(file), versionAt(pathIn(this.copy, file))),
    );
  }

  /** Takes the files, as they are now, for fixed. False where one is gone, which is no fix. */
  accept(files: readonly RawPath[]): boolean {
    const versions = files.map((file) => [file, versionAt(pathIn(this.copy, file))] as const);
    if (versions.some(([, version]) => !version)) return false;
    for (const [file, version] of versions) if (version) this.latest.set(file, version);
    return true;
  }

  /** Takes back in the copy whatever was not accepted. */
  reset(files: readonly RawPath[]): void {
    for (const file of this.changedAmong(files)) {
      const [path, { content = "", mode = 0 } = {}] = [pathIn(this.copy, file), this.latest.get(file)];
      rmSync(path, { force: true, recursive: true });
      unlessMissing(() => writeFileSync(path, content));
      unlessMissing(() => chmodSync(path, mode));
    }
  }

  /** Gives the reason where the user's file is left without its fix. */
  private write(tree: WorkTree, file: RawPath, started: number): string | undefined {
    const [path, judged, fixed] = [pathIn(tree.top, file), this.judged.get(file), this.latest.get(file)];
    const yours = versionAt(path);
    if (!yours || !judged || !fixed || areSame(yours, fixed)) return undefined;
    if (isBehindLink(tree.top, file)) return "its folder has become a link";
    const wasSaved = "you saved the file meanwhile";
    if (!yours.content.equals(judged.content) && (statsOf(path)?.ctimeMs ?? 0) > started) return wasSaved;
    const content = merged(tree, yours.content, judged.content, fixed.content);
    if (!content) return "it overlaps your unstaged changes";
    const executable = fixed.mode & 0o100 ? (yours.mode & 0o444) >> 2 : 0;
    const mode = (judged.mode ^ fixed.mode) & 0o100 ? (yours.mode & ~0o111) | executable : yours.mode;
    if (areSame(yours, { content, mode })) return undefined;
    return {
      written: undefined,
      saved: wasSaved,
      open: "another program has the file open",
      "saved aside": `${wasSaved} (see also ${displayPath(asideFolder(tree))}/${shown(file)})`,
    }[overwrite(tree, file, yours.content, { content, mode })];
  }

  /** Merges each fix into the user's file, unless that was saved after `started`. Gives the files left out, and why. */
  writeTo(tree: WorkTree, started: number): Map<RawPath, string> {
    const unwritten = new Map<RawPath, string>();
    for (const file of this.fixed) {
      try {
        const reason = this.write(tree, file, started);
        if (reason) unwritten.set(file, reason);
      } catch (error) {
        if (!errorCode(error)) throw error;
        unwritten.set(file, `the file cannot be written (${errorCode(error)})`);
      }
    }
    return unwritten;
  }
}
