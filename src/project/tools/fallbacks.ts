// The sources of an optional package other than the project's nixpkgs.

import type { Documents } from "../../config/documents.ts";
import { parsePackageName } from "../../nix/packages/package-name.ts";
import { resolvePackages } from "../../nix/packages/resolve.ts";
import { NeedsNixError, type NixContext } from "../../nix/run/context.ts";
import { canDownload } from "../../nix/run/realise.ts";
import type { Releases } from "./downloads.ts";
import { lockedVersion, newestVersion, parseInstalledTool } from "./installers.ts";
import { type Choice, obstacleOf, requestFor, splitName, type Wish } from "./substitutes.ts";
import { isInstallerName } from "./wishes.ts";

/** Whether a later try may do better than `choice`, now that a further source has failed. */
function mayPassAfter({ mayPass }: Choice, ofNetwork: boolean | undefined, { offline, locked }: NixContext): boolean {
  return mayPass || ofNetwork || offline || locked;
}

/** nixpkgs' version stood in because GitHub could not be reached, but the installer has a registry of its own. */
async function withInstallerTried(choice: Choice, { name, origin }: Wish, context: NixContext): Promise<Choice> {
  if (!isInstallerName(name) || !choice.otherVersion || !choice.mayPass || context.offline || context.locked)
    return choice;
  try {
    await newestVersion(parseInstalledTool(name, origin), origin, context);
    return { name };
  } catch (error) {
    return { ...choice, obstacle: obstacleOf(error) };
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
export async function byLockedPaths(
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
    const mayPass = mayPassAfter(choice, ofNetwork, context);
    if (!choice.name) return { ...choice, mayPass };
    return { otherVersion: "the usual version in place of the locked one", ...choice, mayPass, obstacle };
  }
}

/** Where no release can be had either, nixpkgs' answer stands, and the other reason is added to it. */
export async function withReleaseTried(choice: Choice, releases: Releases, context: NixContext): Promise<Choice> {
  if (!releases.areBetterThan(choice)) return choice;
  try {
    return { name: await releases.fetch(), isRelease: true };
  } catch (error) {
    const { message, detail, help, ofNetwork } = obstacleOf(error);
    const mayPass = mayPassAfter(choice, ofNetwork, context);
    if (choice.name) return { ...choice, mayPass, obstacle: { message: `a release cannot be had: ${message}`, help } };
    if (!choice.obstacle) return { obstacle: { message, detail, help }, mayPass };
    const reasons = [choice.obstacle.detail, `its release cannot be had either: ${message}`];
    return { obstacle: { ...choice.obstacle, detail: reasons.filter(Boolean).join("\n") }, mayPass };
  }
}

/** Tries each other source in turn, as far as `choice`, which is nixpkgs' answer, leaves something to wish for. */
export async function withFallbacks(
  choice: Choice,
  wish: Wish,
  documents: Documents,
  releases: Releases,
  context: NixContext,
): Promise<Choice> {
  const inRevision = await withLockedRevisionTried(choice, wish, documents, context);
  const installed = await withInstallerChecked(await withInstallerTried(inRevision, wish, context), wish, context);
  return withReleaseTried(installed, releases, context);
}
