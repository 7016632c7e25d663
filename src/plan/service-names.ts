import type { Problem } from "../ui/errors.ts";
import { listed, suggestOrList } from "../ui/suggest.ts";

export interface NamedGroup {
  /** Its key in `serviceGroups`. */
  key: string;
  name: string;
  services: readonly { key?: string; name: string }[];
}

/** A whole group, or one service of it. Both are given by name. */
export interface ServiceTarget {
  group: string;
  service?: string;
}

type Names = Record<string, { name?: string; services: Record<string, { name?: string }> }>;

/** From the validated `serviceGroups` of a config. */
export function namedGroups(options: unknown): NamedGroup[] {
  return Object.entries((options ?? {}) as Names).map(([key, { name = key, services }]) => ({
    key,
    name,
    services: Object.entries(services).map(([serviceKey, service]) => ({
      key: serviceKey,
      name: service.name ?? serviceKey,
    })),
  }));
}

function called<Item extends { key?: string; name: string }>(items: readonly Item[], word: string): Item | undefined {
  return items.find(({ name }) => name === word) ?? items.find(({ key }) => key === word);
}

function namesOf(items: readonly { name: string }[]): string[] {
  return [...new Set(items.map(({ name }) => name))];
}

/** What `GROUP`, `SERVICE`, `GROUP.SERVICE` or the two words `GROUP SERVICE` mean. A group's name comes first. */
export function findTarget(groups: readonly NamedGroup[], word: string, second?: string): ServiceTarget | Problem {
  const group = called(groups, word);
  if (second !== undefined) {
    if (!group)
      return { message: `unknown service group \`${word}\``, help: suggestOrList(word, namesOf(groups), "groups") };
    const service = called(group.services, second);
    if (service) return { group: group.name, service: service.name };
    return {
      message: `unknown service \`${second}\``,
      help: suggestOrList(second, namesOf(group.services), "group's services"),
    };
  }
  if (group) return { group: group.name };
  const found = new Map<string, ServiceTarget>();
  for (const { name, services } of groups) {
    const service = called(services, word) ?? services.find((each) => `${name}.${each.name}` === word);
    if (service) found.set(`${name}.${service.name}`, { group: name, service: service.name });
  }
  const [only, another] = found.values();
  if (another)
    return { message: `several groups have a service \`${word}\``, help: `write ${listed([...found.keys()], "or")}` };
  const choices = namesOf([...groups, ...groups.flatMap(({ services }) => services)]);
  return (
    only ?? {
      message: `unknown group or service \`${word}\``,
      help: suggestOrList(word, choices, "groups and services"),
    }
  );
}
