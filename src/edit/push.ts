import { withLock } from "../cache/lock.ts";
import { recordOwner } from "../cache/owners.ts";
import { isInside } from "../host/files.ts";
import { emptyLock } from "../nix/lock/lock-file.ts";
import { lockedPackages, requestFingerprint } from "../nix/lock/locked-packages.ts";
import { PackageRecorder } from "../nix/lock/record.ts";
import { packageSet } from "../nix/packages/package-set.ts";
import { withVersionPins } from "../nix/versions/pinned.ts";
import { openEveryShell, openProject, type Project } from "../project/open.ts";
import { buildProject } from "../project/prepare.ts";
import type { Selection } from "../project/selection.ts";
import { requestsOf } from "./relock.ts";
import { teammateInputs } from "./teammate-inputs.ts";

export interface Shipment {
  /** What a teammate needs, without the paths that these depend on. */
  paths: string[];
  /** Some packages could be in the lock and are not. */
  lockIsBehind: boolean;
}

async function neededPaths(project: Project): Promise<string[]> {
  const { closure, environment } = await buildProject(project);
  recordOwner(project.selection.configFile, environment.dir);
  // nixpkgs itself is left out: it is large, and whoever has the lock does not need it.
  return environment.roots.filter((path) => !isInside(path, closure.nixpkgsPath ?? ""));
}

async function isBehind(project: Project): Promise<boolean> {
  const { context } = project;
  const requests = withVersionPins(requestsOf(project), context);
  if (requests.length === 0) return false;
  const set = await packageSet(
    requests.map(({ ref }) => ref),
    context,
  );
  const fromLock = lockedPackages(set, context);
  const lacking = requests.filter((request) => requestFingerprint(request, set, context) && !fromLock(request));
  // Only what Nix reads for a package tells whether `lock` would record it.
  const recorder = new PackageRecorder(emptyLock(), false);
  await recorder.record(lacking, context);
  return recorder.records.length > 0;
}

/** Builds what the team shares: the shell that --use names or else all, without devshell.local.toml's packages. */
export function prepareShipment(selection: Selection, { nix }: Pick<Project["config"], "nix">): Promise<Shipment> {
  return withLock(selection.folder, async () => {
    const options = { inputs: teammateInputs(selection), mayStartNix: true };
    const shells = selection.shell?.required
      ? [await openProject(selection, options)]
      : await openEveryShell(selection, options);
    const shipment: Shipment = { paths: [], lockIsBehind: false };
    for (const shell of shells) {
      const { substituters, trustedPublicKeys } = shell.context.nix;
      const caches = {
        substituters: [...new Set([...substituters, ...nix.substituters])],
        trustedPublicKeys: [...new Set([...trustedPublicKeys, ...nix.trustedPublicKeys])],
      };
      const project = { ...shell, context: { ...shell.context, nix: caches } };
      shipment.paths = [...new Set([...shipment.paths, ...(await neededPaths(project))])];
      shipment.lockIsBehind ||= await isBehind(project);
    }
    return shipment;
  });
}
