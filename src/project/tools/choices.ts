// Settles where each optional package comes from. The answers are kept, so that a missing one does not start Nix at every entry.

import { existsSync, rmSync } from "node:fs";
import { projectState } from "../../cache/layout.ts";
import type { Documents } from "../../config/documents.ts";
import { readCachedJson, writeAtomically } from "../../host/files.ts";
import { hashData } from "../../host/hash.ts";
import { parsePackageName } from "../../nix/packages/package-name.ts";
import { packageSet, setKey } from "../../nix/packages/package-set.ts";
import { resolvePackages } from "../../nix/packages/resolve.ts";
import { NeedsNixError, type NixContext } from "../../nix/run/context.ts";
import { canDownload } from "../../nix/run/realise.ts";
import { type Problem, unlessFaulty } from "../../ui/errors.ts";
import { isFirstTime } from "../../ui/once.ts";
import { escapeControls, inform } from "../../ui/output.ts";
import { Releases } from "./downloads.ts";
import { lockedVersion, newestVersion, parseInstalledTool } from "./installers.ts";
import { type Choice, chooseSubstitutes, obstacleOf, requestFor, splitName, type Wish } from "./substitutes.ts";
import { toolchainFaultFile } from "./toolchain.ts";
import { isInstallerName } from "./wishes.ts";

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

/** nixpkgs' version stood in because GitHub could not be reached, but the installer has a registry of its own. */
async function withInstallerTried(choice: Choice, { name, origin }: Wish, context: NixContext): Promise<Choice> {
  if (!isInstallerName(name) || !choice.otherVersion || !choice.mayPass || context.offline || context.locked)
    return choice;
  try {
    await newestVersion(parseInstalledTool(name, origin), origin, context);
    return { name };
  } catch (error) {
    obstacleOf(error);
    return choice;
  }
}

/** A tool whose installer cannot be had, or cannot find it, is left out like one that nixpkgs lacks. */
async function withInstallerChecked(choice: Choice, { origin }: Wish, context: NixContext): Promise<Choice> {
  try {
    if (!choice.name || !isInstallerName(choice.name)) return choice;
    const { packages } = parseInstalledTool(choice.name, origin).installer;
    await resolvePackages(
      packages.map((name) => requestFor(name, origin)),
      context,
    );
    await lockedVersion(choice.name, origin, context);
    return choice;
  } catch (error) {
    if (context.locked) throw error;
    const obstacle = obstacleOf(error);
    return { obstacle, mayPass: obstacle.ofNetwork || context.offline };
  }
}

/** The very programs that devbox or flox would give, which a binary cache hands out with no nixpkgs at all. */
async function byLockedPaths(
  { name, origin }: Wish,
  { fallbacks }: Documents,
  context: NixContext,
): Promise<Choice | undefined> {
  const paths = splitName(name).outputs ? [] : (fallbacks?.[name]?.paths ?? []);
  if (paths.length === 0 || paths.some((path) => parsePackageName({ name: path, origin }).kind !== "store"))
    return undefined;
  if (!context.mayStartNix) throw new NeedsNixError();
  const isAtHand = await canDownload(
    paths.map((path) => ({ path })),
    context,
  );
  return isAtHand ? { name: paths[0], morePaths: paths.slice(1) } : undefined;
}

/** Each revision is a download, so it is taken only where the project's own nixpkgs is not known to have that version. */
async function withLockedRevisionTried(
  choice: Choice,
  wish: Wish,
  { fallbacks }: Documents,
  context: NixContext,
): Promise<Choice> {
  const { version, outputs } = splitName(wish.name);
  const lockedAs = fallbacks?.[wish.name]?.lockedAs;
  if (!lockedAs || (version && choice.name && !choice.otherVersion)) return choice;
  try {
    await resolvePackages([requestFor(lockedAs + outputs, wish.origin)], context);
    return { name: lockedAs + outputs };
  } catch (error) {
    const { ofNetwork, ...obstacle } = obstacleOf(error);
    const mayPass = choice.mayPass || ofNetwork || context.offline || context.locked;
    if (!choice.name) return { ...choice, mayPass };
    return { otherVersion: "the usual version in place of the locked one", ...choice, mayPass, obstacle };
  }
}

/** Where no release can be had either, nixpkgs' answer stands, and the other reason is added to it. */
async function withReleaseTried(choice: Choice, releases: Releases, context: NixContext): Promise<Choice> {
  if (!releases.areBetterThan(choice)) return choice;
  try {
    return { name: await releases.fetch(), isRelease: true };
  } catch (error) {
    const { message, detail, help, ofNetwork } = obstacleOf(error);
    const mayPass = choice.mayPass || ofNetwork || context.offline || context.locked;
    if (choice.name) return { ...choice, mayPass, obstacle: { message: `a release cannot be had: ${message}`, help } };
    if (!choice.obstacle) return { obstacle: { message, detail, help }, mayPass };
    const reasons = [choice.obstacle.detail, `its release cannot be had either: ${message}`];
    return { obstacle: { ...choice.obstacle, detail: reasons.filter(Boolean).join("\n") }, mayPass };
  }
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
  const releases = new Map(wishes.map((wish) => [wish, new Releases(wish, documents.fallbacks, context)]));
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
    const inNixpkgs = await withLockedRevisionTried(made[at] as Choice, wish, documents, context);
    const choice = await withInstallerChecked(await withInstallerTried(inNixpkgs, wish, context), wish, context);
    const settled = await withReleaseTried(choice, releasesFor(wish), context);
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
