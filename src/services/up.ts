// Starts services as the current environment defines them.
import type { GroupDefinition } from "../extras/services/definition.ts";
import type { ServiceTarget } from "../plan/service-names.ts";
import { UserError } from "../ui/errors.ts";
import { inform } from "../ui/output.ts";
import { listed } from "../ui/suggest.ts";
import { type Order, startDetached, superviseDetached } from "./detach.ts";
import { noteDataFolder } from "./group-folders.ts";
import { select, targetsOf } from "./selection.ts";
import { currentSite, type Site, serviceFingerprint, storedGroups } from "./site.ts";
import { groupFolder, isLive, isSupervised, readRuns } from "./state.ts";
import { Supervisor } from "./supervisor.ts";

export function startableTargets(all: GroupDefinition[], words: string[]): ServiceTarget[] {
  const targets = targetsOf(all, words).filter(({ group }) =>
    all.some(({ name, services }) => name === group && services.length > 0),
  );
  if (targets.length > 0) return targets;
  const [word] = words;
  throw new UserError({
    message: word === undefined ? "no group has any services" : `the group \`${word}\` has no services`,
    help: `add [serviceGroups.${word ?? "GROUP"}.services.NAME] with a \`command\``,
  });
}

export function announceReady(targets: ServiceTarget[]): void {
  const names = [...new Set(targets.map(({ group, service }) => service ?? group))];
  inform(`${listed(names)} ${names.length === 1 ? "is" : "are"} ready`);
}

/** A start leaves running services alone, so the user must not take them for those of today's config. */
export function mentionOutdated(site: Site, all: GroupDefinition[], targets: ServiceTarget[]): void {
  for (const { definition, names } of select(all, targets, [])) {
    const run = readRuns(groupFolder(site.dataFolder, definition.name)).at(-1);
    const isOutdated = definition.services.some((service) => {
      const running = isSupervised(run)
        ? run.state.services.find((each) => each.name === service.name && isLive(each))
        : undefined;
      return (
        names.includes(service.name) &&
        running?.fingerprint &&
        running.fingerprint !== serviceFingerprint(service, site)
      );
    });
    if (isOutdated)
      inform(
        `\`${definition.name}\` was started with another config; \`devshell services restart ${definition.name}\` applies this one`,
      );
  }
}

export async function up(words: string[], detach: boolean): Promise<number> {
  const site = currentSite();
  const all = storedGroups(site);
  const targets = startableTargets(all, words);
  // A job that is named runs again. One that is only part of a running group does not.
  const order: Order = {
    targets,
    repeated: targets.filter(({ service }) => service !== undefined),
    wanted: targets.map(({ group }) => group),
  };
  noteDataFolder(site.root, site.dataFolder);
  if (!detach)
    return new Supervisor({
      site,
      groups: select(all, targets, order.repeated),
      wanted: order.wanted,
      tell: inform,
    }).run();
  const code = await startDetached(order);
  if (code !== 0) return code;
  const needed = select(all, targets, []).map(({ definition }) => definition.name);
  announceReady(needed.map((group) => targets.find((target) => target.group === group) ?? { group }));
  mentionOutdated(site, all, targets);
  return 0;
}

/** The detached supervisor's start. */
export function supervise({ targets, repeated, wanted }: Order): Promise<number> {
  return superviseDetached(() => {
    const site = currentSite();
    return { site, wanted, groups: select(storedGroups(site), targets, repeated) };
  });
}
