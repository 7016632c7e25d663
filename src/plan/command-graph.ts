import type { Command, Config, Tracking } from "../config/model.ts";
import { orderByNeeds } from "../config/order.ts";
import type { Origin, Problem } from "../ui/errors.ts";
import { didYouMean, suggestOrList } from "../ui/suggest.ts";
import { findTarget } from "./service-names.ts";
import { splitReference } from "./stored-graph.ts";

export function isRunnable({ expose, script }: Command): boolean {
  return expose && script !== undefined;
}

function shapeProblems(command: Command): Problem[] {
  const { graph, origin, expose } = command;
  if (!graph) return [];
  if (!isRunnable(command)) {
    const message = "`depends_on`, `inputs`, `outputs` and `services` work only on a command that runs a script";
    return [{ message, origin, help: expose ? 'add `command = "…"`' : "remove `expose = false`" }];
  }
  return patternProblems(graph, origin);
}

export function patternProblems({ inputs = [], outputs = [] }: Partial<Tracking>, origin?: Origin): Problem[] {
  const unexpanded = [...inputs, ...outputs].filter((pattern) => /^!?(~\/|\$\{?[A-Z_]+\}?\/)/.test(pattern));
  return unexpanded.map((pattern) => ({
    message: `\`${pattern}\` would match nothing, as no shell expands it`,
    origin,
    help: 'write the path from the project\'s root, such as "src/**"; only `creates` takes a variable',
  }));
}

/** Adds to `problems` what is wrong with the commands' `depends_on`, `inputs`, `outputs` and `services`. */
export function checkGraph(commands: readonly Command[], config: Config, problems: Problem[]): void {
  const linked = commands.filter(({ graph }) => graph);
  if (linked.length === 0) return;
  const byName = new Map(commands.filter(isRunnable).map((command) => [command.name ?? "", command]));
  const groups = config.services;
  for (const command of linked) {
    problems.push(...shapeProblems(command));
    for (const { value, origin } of command.graph?.dependsOn ?? []) {
      // Another project's commands are known only once it is entered.
      if (byName.has(value) || splitReference(value).path !== undefined) continue;
      const others = [...byName.keys()].filter((name) => name !== command.name);
      const isService = "group" in findTarget(groups, value);
      const isPath = /^[^:]+:.|\//.test(value) && !didYouMean(value, others);
      const help = isService
        ? `that is a service: write services = ["${value}"]`
        : isPath
          ? "another project's command is written with its path, as in `./api:build` or `../api:build`"
          : suggestOrList(value, others, "other commands");
      problems.push({ message: `\`${command.name}\` depends on the unknown command \`${value}\``, origin, help });
    }
    for (const { value, origin } of command.graph?.services ?? []) {
      const target = findTarget(groups, value);
      if ("message" in target) problems.push({ ...target, origin });
    }
  }
  orderByNeeds(
    linked,
    ({ graph }) => graph?.dependsOn.flatMap(({ value }) => byName.get(value) ?? []) ?? [],
    (cycle) =>
      problems.push({
        message: `these commands depend on each other in a cycle: ${cycle.map(({ name }) => name).join(" → ")}`,
        origin: cycle[0]?.graph?.dependsOn.find(({ value }) => value === cycle[1]?.name)?.origin,
        help: "remove one of them from a `depends_on`",
      }),
  );
}
