import { withLock } from "../cache/lock.ts";
import { recordOwner } from "../cache/owners.ts";
import { isInside } from "../host/files.ts";
import { emptyLock } from "../nix/lock/lock-file.ts";
import { unrecorded } from "../nix/lock/locked-packages.ts";
import { PackageRecorder } from "../nix/lock/record.ts";
import { fetchNixpkgs } from "../nix/packages/closure.ts";
import { packageSet } from "../nix/packages/package-set.ts";
import { storedSource } from "../nix/sources/provide.ts";
import { withVersionPins } from "../nix/versions/pinned.ts";
import { wantedPackages } from "../plan/plan.ts";
import { requestsOf } from "../project/lock-requests.ts";
import { teammateInputs } from "../project/lock-store.ts";
import { openEveryShell, openProject, type Project } from "../project/open.ts";
import { buildProject } from "../project/prepare.ts";
import type { Selection } from "../project/selection.ts";

export interface Shipment {
  /** What a teammate needs, without the paths that these depend on. */
  paths: string[];
  /** Some packages could be in the lock and are not. */
  lockIsBehind: boolean;
}

async function neededPaths(project: Project, withNixpkgs: boolean): Promise<string[]> {
  const { context, plan } = project;
  if (withNixpkgs) await fetchNixpkgs(wantedPackages(plan), context);
  const { closure, environment } = await buildProject(project);
  recordOwner(project.selection.configFile, environment.dir);
  // nixpkgs itself is large, and whoever has the lock needs it only to add a package.
  const { nixpkgsPath = "" } = closure;
  const packages = environment.roots.filter((path) => !isInside(path, nixpkgsPath));
  const source = withNixpkgs && (await storedSource(nixpkgsPath, context));
  return source ? [...packages, source] : packages;
}

async function isBehind(project: Project): Promise<boolean> {
  const { context } = project;
  const requests = withVersionPins(requestsOf(project), context);
  if (requests.length === 0) return false;
  const refs = requests.map(({ ref }) => ref);
  const lacking = unrecorded(requests, await packageSet(refs, context), context).map(({ request }) => request);
  // Only what Nix reads for a package tells whether `lock` would record it.
  const recorder = new PackageRecorder(emptyLock(), false);
  await recorder.record(lacking, context);
  return recorder.records.length > 0;
}

/** Builds what the team shares: the shell that --use names or else all, without devshell.local.toml's packages. */
export function prepareShipment(
  selection: Selection,
  { nix }: Pick<Project["config"], "nix">,
  withNixpkgs: boolean,
): Promise<Shipment> {
  return withLock(selection.folder, async () => {
    const options = { inputs: teammateInputs(), mayStartNix: true };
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
      shipment.paths = [...new Set([...shipment.paths, ...(await neededPaths(project, withNixpkgs))])];
      shipment.lockIsBehind ||= await isBehind(project);
    }
    return shipment;
  });
}
