// Settles where each optional package comes from. The answers are kept, so that a missing one does not start Nix at every entry.

import { existsSync, rmSync } from "node:fs";
import { projectState } from "../../cache/layout.ts";
import type { Documents } from "../../config/documents.ts";
import { readCachedJson, writeAtomically } from "../../host/files.ts";
import { hashData } from "../../host/hash.ts";
import { packageSet, setKey } from "../../nix/packages/package-set.ts";
import type { NixContext } from "../../nix/run/context.ts";
import { type Problem, unlessFaulty } from "../../ui/errors.ts";
import { isFirstTime } from "../../ui/once.ts";
import { escapeControls, inform } from "../../ui/output.ts";
import { Releases } from "./downloads.ts";
import { byLockedPaths, withFallbacks, withReleaseTried } from "./fallbacks.ts";
import { type Choice, chooseSubstitutes, type Wish } from "./substitutes.ts";
import { ToolPins } from "./tool-pins.ts";
import { toolchainFaultFile } from "./toolchain.ts";

/** By the name as it is written. `source` is a hash of what the locks said, which can change under the same name. */
export type Choices = Record<string, Choice & { source?: string }>;

function choicesFile(folder: string): string {
  return projectState(folder, "substitutes.json");
}

/** What could not be had earlier, such as while the network was down, is looked for again. */
export function forgetSubstitutes(folder: string): void {
  for (const file of [choicesFile(folder), toolchainFaultFile(folder)])
    unlessFaulty(() => rmSync(file, { force: true }));
}

export async function choicesFor(
  wishes: readonly Wish[],
  documents: Documents,
  context: NixContext,
  failedBuilds: readonly Problem[],
): Promise<Choices> {
  if (wishes.length === 0) return {};
  const file = choicesFile(documents.folder);
  const key = setKey(await packageSet([], context), context);
  const kept = readCachedJson<Record<string, Choices>>(file) ?? {};
  const choices = (!context.refresh && kept[key]) || {};
  const before = JSON.stringify(choices);
  const pins = new ToolPins(context);
  const releases = new Map(wishes.map((wish) => [wish, new Releases(wish, documents.fallbacks, pins)]));
  const releasesFor = (wish: Wish): Releases => releases.get(wish) as Releases;
  const sourceOf = (wish: Wish): string =>
    hashData([documents.fallbacks?.[wish.name], releasesFor(wish).pinnedVersions()]);
  // A fault that may have passed is tried again by each command that has slow work to do anyway.
  const retries = context.mayStartNix && isFirstTime(`tried the tools of ${file} ${key}`);
  const holds = (old: Choices[string] | undefined, wish: Wish): boolean =>
    old?.source === sourceOf(wish) &&
    (old.isRelease ? old.name === releasesFor(wish).stored() : !(old.mayPass && retries)) &&
    // Nix may have collected a path that no cache has.
    (!old.morePaths || existsSync(old.name ?? "") || !retries);
  const open: Wish[] = [];
  for (const wish of wishes.filter((one) => !holds(choices[one.name], one))) {
    // A lock decides, so that a team has the same program whatever each one's nixpkgs could give.
    const isPinned = releasesFor(wish).pinnedVersions().length > 0;
    const locked = await (isPinned
      ? withReleaseTried({}, releasesFor(wish), context)
      : byLockedPaths(wish, documents, context));
    if (locked?.name) choices[wish.name] = locked;
    else open.push(wish);
  }
  // Under --locked, a version that needs a pin is taken as it is, and entering then says that the lock lacks it.
  const made = open.length > 0 ? await chooseSubstitutes(open, context, !context.locked) : [];
  for (const [at, wish] of open.entries()) {
    const settled = await withFallbacks(made[at] as Choice, wish, documents, releasesFor(wish), context);
    // The shell hook shows no warnings about the config, so a loss is told as it happens.
    if (!settled.name && context.inputs.isUnattended)
      inform(escapeControls(`\`${wish.name}\` cannot be had, and is left out; \`devshell status\` says why`));
    choices[wish.name] = settled;
  }
  for (const { origin: _, unbuildable, ...problem } of failedBuilds) {
    const help = [problem.help, "`devshell reload` tries again"].filter(Boolean).join("\n");
    for (const wish of wishes.filter(({ name }) => choices[name]?.name === unbuildable))
      choices[wish.name] = await withReleaseTried({ obstacle: { ...problem, help } }, releasesFor(wish), context);
  }
  for (const wish of wishes) (choices[wish.name] as Choices[string]).source = sourceOf(wish);
  const holdsForAll = ({ isUnconfirmed, mayPass }: Choice): boolean =>
    !isUnconfirmed && !(mayPass && (context.offline || context.locked));
  if (JSON.stringify(choices) !== before && wishes.every(({ name }) => holdsForAll(choices[name] as Choice)))
    writeAtomically(file, JSON.stringify({ ...kept, [key]: choices }));
  // Another command may find what is missing now.
  if (wishes.some(({ name }) => choices[name]?.obstacle || choices[name]?.mayPass))
    context.inputs.watched.set(file, "time");
  return choices;
}
