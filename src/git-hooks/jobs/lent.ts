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
  toFix: RawPath[],
): () => RawPath[] {
  const [files, aside] = [new BorrowedFiles(top, copy), mkdtempSync(join(slot, "aside-"))];
  files.addSmall(paths);
  // A file that has become a folder is gone too, and has to make way before the folder is filled.
  const gone = paths.filter((path) => tracked.has(path) && (statsOf(pathIn(top, path))?.isDirectory() ?? true));
  const lent = [...gone, ...files.keys()].flatMap((path, index) => {
    const [place, kept] = [pathIn(copy, path), join(aside, `${index}`)];
    if (!makeFolders(copy, dirname(path), tracked)) return [];
    if (statsOf(place)?.isDirectory() && toFix.some((file) => file.startsWith(`${path}/`))) return [];
    if (statsOf(place)) renameSync(place, kept);
    if (files.has(path)) unlessFaulty(() => files.place(path));
    return { path, place, kept };
  });
  const stamps = lent.map(({ place }) => stampOf(place));
  return () => {
    const changed = lent.filter(({ place }, index) => stampOf(place) !== stamps[index]).map(({ path }) => path);
    for (const { path, place, kept } of lent.toReversed()) {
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
