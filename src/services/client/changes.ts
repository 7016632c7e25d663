// Compares running services with the config as it is on disk.

import { surroundingsOf } from "../../extras/services/checkout.ts";
import { NeedsNixError } from "../../nix/run/context.ts";
import { openProject } from "../../project/open.ts";
import { findSelection, type ProjectOptions } from "../../project/selection.ts";
import { asUserError } from "../../ui/errors.ts";
import { idOf, isLive } from "../records.ts";
import { fingerprinter } from "./orders.ts";
import type { ServiceView } from "./view.ts";

/** By id. Starts no Nix: a module that would need it has changed, as has a config that is broken or gone. */
async function currentFingerprints(options: ProjectOptions): Promise<Map<string, string>> {
  try {
    const selection = findSelection(options);
    if (!selection) return new Map();
    const [{ root }, project] = [selection, await openProject(selection)];
    const fingerprintOf = fingerprinter(root, surroundingsOf(project), project.plan.dotenv);
    return new Map(
      project.plan.services.flatMap(({ name: group, services }) =>
        services.map((service) => [idOf({ root, group, service: service.name }), fingerprintOf(service)]),
      ),
    );
  } catch (error) {
    if (error instanceof NeedsNixError || asUserError(error)) return new Map();
    throw error;
  }
}

/** Gives each running group the services that a restart would run differently, add or drop. */
export async function noteChanges({ root, groups }: ServiceView, options: ProjectOptions): Promise<void> {
  const byShell = new Map<string, Map<string, string>>();
  for (const group of groups.filter(({ records }) =>
    records.some((each) => isLive(each) && each.phase !== "orphaned"),
  )) {
    const { records, services } = group;
    const known = records.flatMap(({ groupServices }) => groupServices);
    group.changed = services.map(({ name }) => name).filter((name) => !known.includes(name));
    for (const record of records.filter((each) => isLive(each) || each.phase === "finished")) {
      const { use = "" } = record;
      const place = record.root === root ? {} : { config: record.root, prjRoot: undefined };
      const current = byShell.get(record.root + use) ?? (await currentFingerprints({ ...options, ...place, use }));
      byShell.set(record.root + use, current);
      if (current.get(idOf(record)) !== record.fingerprint) group.changed.push(record.service);
    }
  }
}
