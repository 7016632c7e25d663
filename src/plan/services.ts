// Finds out what each service's `depends_on` means, and puts the services in the order in which they start.

import type { Command, Config, Located } from "../config/model.ts";
import { orderByNeeds } from "../config/order.ts";
import type { ConfiguredService, ServiceGroup, ServiceSettings } from "../config/services.ts";
import type { Problem } from "../ui/errors.ts";
import { suggestOrList } from "../ui/suggest.ts";
import { isRunnable } from "./command-graph.ts";
import { called, findTarget, isTargeted, namesIn, type ServiceTarget } from "./service-names.ts";
import { splitReference } from "./stored-graph.ts";

export interface PlannedService extends ServiceSettings {
  needs: ServiceTarget[];
  /** The commands that run before it starts. */
  commands: string[];
}

interface Member extends ServiceTarget {
  settings: ConfiguredService;
}

/** A word of a `depends_on` or `services`, with what it names. */
interface Link extends Located<string> {
  target?: ServiceTarget;
  nodes: (Member | Command)[];
}

/** The project's own groups. What is wrong is added to `problems`. */
export function planServices(
  { services: groups }: Config,
  commands: readonly Command[],
  problems: Problem[],
): ServiceGroup<PlannedService>[] {
  const own = groups.filter(({ root }) => root === undefined);
  const members = own.flatMap(({ name: group, services }) =>
    services.map((settings): Member => ({ group, service: settings.name, settings })),
  );
  const runnable = commands.filter(isRunnable);
  const toCommand = (word: Located<string>): Link => ({
    ...word,
    nodes: runnable.filter(({ name }) => name === word.value),
  });
  const toServices = (word: Located<string>, target: ServiceTarget | Problem): Link =>
    "message" in target
      ? { ...word, nodes: [] }
      : { ...word, target, nodes: members.filter((member) => isTargeted([target], member)) };

  const dependency = (member: Member, word: Located<string>): Link => {
    const sibling = called(called(own, member.group)?.services ?? [], word.value);
    const command = toCommand(word);
    // Another project's commands are known only once it is entered.
    if (splitReference(word.value).path !== undefined) return command;
    // A service may have the name of the command that prepares it.
    if (sibling === member.settings && command.nodes.length > 0) return command;
    const target = sibling ? { group: member.group, service: sibling.name } : findTarget(groups, word.value);
    if (!("message" in target)) return toServices(word, target);
    const choices = [...namesIn(groups), ...runnable.flatMap(({ name = "", unlisted }) => (unlisted ? [] : [name]))];
    const unknown = {
      message: `\`${member.service}\` depends on the unknown service \`${word.value}\``,
      help: suggestOrList(word.value, choices, "services and commands"),
    };
    if (command.nodes.length === 0)
      problems.push({ ...(choices.includes(word.value) ? target : unknown), origin: word.origin });
    return command;
  };

  const links = new Map<Member | Command, Link[]>();
  for (const member of members)
    links.set(
      member,
      member.settings.dependsOn.map((word) => dependency(member, word)),
    );
  for (const command of members.length > 0 ? runnable : []) {
    const { dependsOn = [], services = [] } = command.graph ?? {};
    const held = services.map((word) => toServices(word, findTarget(groups, word.value)));
    links.set(command, [...dependsOn.map(toCommand), ...held]);
  }
  const order = orderByNeeds<Member | Command>(
    members,
    (node) => links.get(node)?.flatMap(({ nodes }) => nodes) ?? [],
    (cycle) => {
      // A cycle of commands alone is reported with the commands.
      if (!cycle.some((node) => "settings" in node)) return;
      const path = cycle
        .slice(1)
        .map((node, at) => links.get(cycle[at] as Member)?.find(({ nodes }) => nodes.includes(node)));
      const names = [path.at(-1), ...path].map((link) => link?.value).join(" → ");
      problems.push({
        message: `these services depend on each other in a cycle: ${names}`,
        origin: path[0]?.origin,
        help: "remove one of them from a `depends_on`",
      });
    },
  );
  return own.map((group) => ({
    ...group,
    services: order.flatMap((node): PlannedService[] => {
      if (!("settings" in node) || node.group !== group.name) return [];
      const { dependsOn: _, ...settings } = node.settings;
      const all = links.get(node) ?? [];
      const needs = all.flatMap(({ target }) => target ?? []);
      return [{ ...settings, needs, commands: all.flatMap(({ target, value }) => (target ? [] : [value])) }];
    }),
  }));
}
