// What a project's shells ask of its lock.

import { currentSystem } from "../host/environment.ts";
import { type Lock, type PinFilter, pinsWhere } from "../nix/lock/lock-file.ts";
import type { SourceRef } from "../nix/lock/pins.ts";
import { lockedSystems } from "../nix/lock/record.ts";
import { requestsFor } from "../nix/packages/closure.ts";
import { parsePackageName } from "../nix/packages/package-name.ts";
import { movableSources } from "../nix/packages/package-set.ts";
import type { Request } from "../nix/packages/request.ts";
import { wishOf } from "../nix/versions/pinned.ts";
import { type Plan, type WantedPackage, wantedPackages } from "../plan/plan.ts";
import type { Project } from "./open.ts";

/** The packages of an extended project are in that project's lock. A store path, as of a release, needs no record. */
function ownPackages(plan: Plan): WantedPackage[] {
  return wantedPackages(plan).filter(({ ref }) => !ref.root && parsePackageName(ref).kind !== "store");
}

export function requestsOf({ plan }: Project, systems: readonly string[] = [currentSystem()]): Request[] {
  return systems.flatMap((system) => requestsFor(ownPackages(plan), system));
}

export function hasPackages(project: Project): boolean {
  return requestsOf(project, [currentSystem(), ...lockedSystems(project.context)]).length > 0;
}

/** The sources that the shells name, each once. */
export function sourcesOf(projects: readonly Project[]): SourceRef[] {
  const all = projects.flatMap(({ plan, context }) =>
    movableSources(
      ownPackages(plan).map(({ ref }) => ref),
      context,
    ),
  );
  return all.filter(({ url }, index) => all.findIndex((one) => one.url === url) === index);
}

/** Tells the pins that these shells would use. A pin that no shell names is dropped from the lock. */
export function namedBy(projects: readonly Project[]): PinFilter {
  const keys = {
    sources: sourcesOf(projects).map(({ url }) => url),
    versions: projects.flatMap(({ plan }) => ownPackages(plan).flatMap(({ ref }) => wishOf(ref)?.key ?? [])),
    tools: projects.flatMap(({ documents }) => Object.keys(documents.toolVersions ?? {})),
  };
  return (section, key) => keys[section].includes(key);
}

/** Those of the user's pins that the team's shells can take over. `shared` is what the team has so far. */
export function pinsForTeam(pins: Lock, shared: Lock, own: readonly Project[], team: readonly Project[]): Lock {
  const nixpkgsOf = (projects: readonly Project[]): string =>
    projects.map(({ context }) => context.nixpkgs.url?.value).join();
  const isNamed = namedBy(team);
  // A version that the user's own nixpkgs lacks may well be in the team's.
  const isTeams = (key: string): boolean => nixpkgsOf(own) === nixpkgsOf(team) || !!shared.versions?.[key];
  return pinsWhere(pins, (section, key) => isNamed(section, key) && (section !== "versions" || isTeams(key)));
}
