// Works out which services a start involves.
import type { GroupDefinition } from "../extras/services/definition.ts";
import { findTarget, type NamedGroup, type ServiceTarget } from "../plan/service-names.ts";
import { UserError } from "../ui/errors.ts";
import type { Selected } from "./requests.ts";

/** What the words after `up`, `down` and the others name. Without a word, that is every group. */
export function targetsOf(groups: readonly NamedGroup[], [word, second]: readonly string[]): ServiceTarget[] {
  if (word === undefined) return [...new Set(groups.map(({ name }) => name))].map((group) => ({ group }));
  const target = findTarget(groups, word, second);
  if ("message" in target) throw new UserError(target);
  return [target];
}

export function isTargeted(targets: readonly ServiceTarget[], group: string, service: string): boolean {
  return targets.some((target) => target.group === group && (target.service ?? service) === service);
}

export function groupsNeededFor({ definition, names }: Selected): string[] {
  return [
    ...new Set(definition.services.flatMap(({ name, needsGroups }) => (names.includes(name) ? needsGroups : []))),
  ];
}

/** The targets and all that they need, in the order of `all`. `repeated` run again even if they have finished. */
export function select(
  all: GroupDefinition[],
  targets: readonly ServiceTarget[],
  repeated: readonly ServiceTarget[],
): Selected[] {
  const neededGroups = new Set<string>();
  const selected: Selected[] = [];
  for (const definition of all.toReversed()) {
    const names = new Set<string>();
    for (const { name, needs, needsGroups } of definition.services.toReversed()) {
      if (!names.has(name) && !neededGroups.has(definition.name) && !isTargeted(targets, definition.name, name))
        continue;
      for (const each of [name, ...needs]) names.add(each);
      for (const each of needsGroups) neededGroups.add(each);
    }
    const again = [...names].filter((name) => isTargeted(repeated, definition.name, name));
    if (names.size > 0) selected.unshift({ definition, names: [...names], again });
  }
  return selected;
}
