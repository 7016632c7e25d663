// A shell's builtins can only ask whether one file is newer than another. So a time is recorded as two empty files:
// STAMP.before, which is a little older, and STAMP.after, which is a little newer.

import { utimesSync, writeFileSync } from "node:fs";
import { statIfPresent } from "./files.ts";

/** How far the two files lie from the time. The last suits the coarsest clock that a file system has. */
const MARGINS_IN_SECONDS = [0.000_002, 0.001, 2];

/** Makes the two files, as close to the time as the file system allows. False where it cannot set their times. */
export function encloseTime(stamp: string, milliseconds: number): boolean {
  const timeOf = (side: string): number => statIfPresent(`${stamp}.${side}`)?.mtimeMs ?? Number.NaN;
  const encloses = (): boolean => timeOf("before") < milliseconds && milliseconds < timeOf("after");
  const mark = (side: string, offset: number): void => {
    const seconds = milliseconds / 1000 + offset;
    writeFileSync(`${stamp}.${side}`, "", { flag: "a" });
    utimesSync(`${stamp}.${side}`, seconds, seconds);
  };
  for (const margin of MARGINS_IN_SECONDS) {
    if (encloses()) return true;
    mark("before", -margin);
    mark("after", margin);
  }
  return encloses();
}
