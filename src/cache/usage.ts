import { utimesSync } from "node:fs";
import { unlessFaulty } from "../ui/errors.ts";

/** `gc` goes by the time of last use. */
export function markUsed(...files: string[]): void {
  const now = Date.now() / 1000;
  for (const file of files) unlessFaulty(() => utimesSync(file, now, now));
}
