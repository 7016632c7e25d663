// Compares running services with the config as it is on disk.
import { surroundingsFingerprint } from "../extras/services/checkout.ts";
import { DEFINITIONS_FILE, type Definitions } from "../extras/services/definition.ts";
import { NeedsNixError } from "../nix/run/context.ts";
import { openProject } from "../project/open.ts";
import { findSelection, type ProjectOptions } from "../project/selection.ts";
import { asUserError } from "../ui/errors.ts";
import { dotenvHash, serviceFingerprint } from "./site.ts";
import { isLive, isSupervised } from "./state.ts";
import type { KnownGroup } from "./status.ts";

type Fingerprints = Map<string, string | undefined>;

/** By `GROUP/SERVICE`. Starts no Nix: a module that would need it has changed, as has a config that is broken or gone. */
async function currentFingerprints(options: ProjectOptions, use: string): Promise<Fingerprints> {
  try {
    const selection = findSelection({ ...options, use });
    if (!selection) return new Map();
    const project = await openProject(selection);
    const { plan } = project;
    const site = { fingerprint: surroundingsFingerprint(project), dotenvHash: dotenvHash(selection.root, plan.dotenv) };
    const stored = plan.files.find(({ path }) => path === DEFINITIONS_FILE);
    const groups = stored ? (JSON.parse(stored.text) as Definitions).groups : [];
    return new Map(
      groups.flatMap(({ name, services }) =>
        services.map((service) => [`${name}/${service.name}`, serviceFingerprint(service, site)]),
      ),
    );
  } catch (error) {
    if (error instanceof NeedsNixError || asUserError(error)) return new Map();
    throw error;
  }
}

/** The same groups, each with the services that a restart would run differently, add or drop. */
export async function withChanges(groups: KnownGroup[], options: ProjectOptions): Promise<KnownGroup[]> {
  const byShell = new Map<string, Fingerprints>();
  const result: KnownGroup[] = [];
  for (const group of groups) {
    const { run, name, services: known } = group;
    const recorded = isSupervised(run) ? run.state.services : [];
    const changed = known
      .map((service) => service.name)
      .filter((each) => recorded.length > 0 && !recorded.some((service) => service.name === each));
    for (const service of recorded) {
      const { fingerprint, use = "", phase } = service;
      if (!fingerprint || !(isLive(service) || phase === "finished")) continue;
      const current = byShell.get(use) ?? (await currentFingerprints(options, use));
      byShell.set(use, current);
      if (current.get(`${name}/${service.name}`) !== fingerprint) changed.push(service.name);
    }
    result.push({ ...group, changed });
  }
  return result;
}
