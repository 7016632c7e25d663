import { collectGarbage, type Garbage, removeCache } from "../gc/collect.ts";
import type { UnwantedEnvironment } from "../gc/environments.ts";
import { DAY_MS } from "../gc/listing.ts";
import { cacheFolder } from "../host/folders.ts";
import { counted } from "../ui/count.ts";
import { usageError } from "../ui/errors.ts";
import { escapeControls, print } from "../ui/output.ts";
import type { Subcommand } from "./command.ts";

const DEFAULT_AGE = "30d";
const UNIT_MS: Record<string, number> = { s: 1000, m: 60_000, h: 3_600_000, d: DAY_MS, w: 7 * DAY_MS };

function parseAge(age: string): number {
  const [, amount, unit = ""] = /^(\d+(?:\.\d+)?)([a-z])$/.exec(age === "0" ? "0d" : age) ?? [];
  const unitMs = UNIT_MS[unit];
  if (unitMs) return Number(amount) * unitMs;
  throw usageError(
    `\`${age}\` is not an age`,
    "write a number and one of s, m (minutes), h, d and w, as in --older-than 30d",
  );
}

function describe({ name = "unnamed", lastUsed, deletedProject }: UnwantedEnvironment): string {
  const days = Math.floor((Date.now() - lastUsed) / DAY_MS);
  const lastUse = days > 0 ? `last used ${counted(days, "day")} ago` : "last used less than a day ago";
  return escapeControls(`the environment \`${name}\` (${deletedProject ? `${deletedProject} is gone` : lastUse})`);
}

function dropped({ environments, storePaths, searchIndexes, sources, drafts, other }: Garbage): string[] {
  const amounts: [paths: string[], noun: string, plural?: string][] = [
    [storePaths, "root in the Nix store", "roots in the Nix store"],
    [searchIndexes, "search index", "search indexes"],
    [sources, "copy of nixpkgs", "copies of nixpkgs"],
    [drafts, "leftover of an interrupted build", "leftovers of interrupted builds"],
    [other, "other cache entry", "other cache entries"],
  ];
  return [
    ...environments.map(describe),
    ...amounts.flatMap(([{ length }, noun, plural]) => (length > 0 ? [counted(length, noun, plural)] : [])),
  ];
}

export const command: Subcommand = {
  details:
    "Drops what belongs to deleted projects or has not been used. Every existing project keeps its current environment.",
  example: "devshell gc\ndevshell gc --older-than 7d --dry-run",
  flags: [
    { name: "older-than", values: ["AGE"], description: `drop what has not been used for this long (${DEFAULT_AGE})` },
    { name: "all", description: "delete the whole cache, whose read-only folders stop a plain `rm -rf`" },
    { name: "dry-run", description: "only say what would be dropped" },
  ],
  run({ has, values }) {
    const dryRun = has("dry-run");
    if (has("all")) {
      if (has("older-than")) throw usageError("--all drops everything, whatever its age", "leave out --older-than");
      if (!dryRun) removeCache();
      return print(escapeControls(`${dryRun ? "would delete" : "deleted"} ${cacheFolder()}`));
    }
    // File times have fractions of a millisecond, and the clock does not.
    const cutoff = Date.now() + 1 - parseAge(values("older-than").at(-1) ?? DEFAULT_AGE);
    const garbage = collectGarbage(cutoff, dryRun);
    const lines = dropped(garbage);
    for (const line of lines) print(`${dryRun ? "would drop" : "dropped"} ${line}`);
    for (const environment of garbage.occupied) print(`kept ${describe(environment)}: a process still runs in it`);
    if (lines.length === 0) print("nothing to drop");
    if (!dryRun) print("to have Nix free the space of packages that nothing uses, run `nix-collect-garbage`");
  },
};
