import type { ServiceGroup } from "../config/services.ts";
import { type Problem, UserError } from "../ui/errors.ts";
import { listed, suggestOrList } from "../ui/suggest.ts";

export type NamedGroup = ServiceGroup<{ key: string; name: string }>;

/** A whole group, or one service of it. Both are given by name. */
export interface ServiceTarget {
  root?: string;
  group: string;
  service?: string;
}

export function isTargeted(targets: readonly ServiceTarget[], { root, group, service }: ServiceTarget): boolean {
  return targets.some((each) => each.root === root && each.group === group && (each.service ?? service) === service);
}

export function called<Item extends { key: string; name: string }>(
  items: readonly Item[],
  word: string,
): Item | undefined {
  return items.find(({ name }) => name === word) ?? items.find(({ key }) => key === word);
}

function findAmong(groups: readonly NamedGroup[], word: string): ServiceTarget | Problem | undefined {
  const whole = called(groups, word);
  if (whole) return { root: whole.root, group: whole.name };
  const found = groups.flatMap(({ root, name: group, services }) => {
    const service = called(services, word) ?? services.find(({ name }) => `${group}.${name}` === word);
    return service ? [{ root, group, service: service.name }] : [];
  });
  if (found.length < 2) return found[0];
  const names = found.map(({ group, service }) => `${group}.${service}`);
  return { message: `several groups have a service \`${word}\``, help: `write ${listed(names, "or")}` };
}

export function namesIn(groups: readonly NamedGroup[]): string[] {
  return [...new Set([...groups, ...groups.flatMap(({ services }) => services)].map(({ name }) => name))];
}

/** What `GROUP`, `SERVICE` or `GROUP.SERVICE` means. An earlier project comes first, and in it a group's name. */
export function findTarget(groups: readonly NamedGroup[], word: string): ServiceTarget | Problem {
  for (const ofProject of Map.groupBy(groups, ({ root }) => root).values()) {
    const found = findAmong(ofProject, word);
    if (found) return found;
  }
  return {
    message: `unknown group or service \`${word}\``,
    help: suggestOrList(word, namesIn(groups), "groups and services"),
  };
}

/** What the words after `up`, `down` and the others name. Without a word, that is each group of the first project. */
export function targetsOf(groups: readonly NamedGroup[], words: readonly string[]): ServiceTarget[] {
  const [first, second] = words;
  if (first === undefined)
    return groups.filter(({ root }) => root === groups[0]?.root).map(({ root, name }) => ({ root, group: name }));
  // The two words `GROUP SERVICE` are one name, unless the second is a group too.
  const group = words.length === 2 && !called(groups, second ?? "") ? called(groups, first) : undefined;
  const service = group && called(group.services, second ?? "");
  if (service) return [{ root: group.root, group: group.name, service: service.name }];
  return words.map((word) => {
    const target = findTarget(groups, word);
    if ("message" in target) throw new UserError(target);
    return target;
  });
}
