// While fixers run, the copy also has the user's untracked and unstaged files. Any of them may be a fixer's config, and
// a fix made without it would undo what the user meant. Checks must not see them, so they are taken back.
import { lutimesSync, mkdtempSync, renameSync, rmdirSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { unlessFaulty } from "../../ui/errors.ts";
import { BorrowedFiles, makeFolders, stampOf } from "./borrowed.ts";
import { pathIn, type RawPath, statsOf } from "./work-tree.ts";

/** Gives the function that takes the files back, and lists those that a job has changed. `slot` holds the copy. */
export function lend(
  top: string,
  copy: string,
  slot: string,
  paths: RawPath[],
  tracked: Set<RawPath>,
): () => RawPath[] {
  const [files, aside] = [new BorrowedFiles(top, copy), mkdtempSync(join(slot, "aside-"))];
  files.addSmall(paths);
  const deleted = paths.filter((path) => !statsOf(pathIn(top, path)));
  const lent = [...deleted, ...files.keys()].flatMap((path, index) => {
    const [place, kept] = [pathIn(copy, path), join(aside, `${index}`)];
    if (!makeFolders(copy, dirname(path), tracked) || statsOf(place)?.isDirectory()) return [];
    if (statsOf(place)) renameSync(place, kept);
    unlessFaulty(() => files.place(path));
    return { path, place, kept, stamp: stampOf(place) };
  });
  return () => {
    const changed = lent.filter(({ place, stamp }) => stampOf(place) !== stamp).map(({ path }) => path);
    for (const { path, place, kept } of lent) {
      if (!makeFolders(copy, dirname(path), tracked)) continue;
      rmSync(place, { force: true, recursive: true });
      if (statsOf(kept)) {
        renameSync(kept, place);
        // What a fixer has built from the other version is out of date.
        lutimesSync(place, new Date(), new Date());
      }
      for (let folder = dirname(path); folder !== "."; folder = dirname(folder))
        unlessFaulty(() => rmdirSync(pathIn(copy, folder)));
    }
    rmSync(aside, { recursive: true });
    return changed;
  };
}
