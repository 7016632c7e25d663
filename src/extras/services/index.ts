import * as v from "valibot";
import type { Extra } from "../../config/extra.ts";
import { byShape, described, option, table } from "../../config/schema/shapes.ts";
import { emptyTable, entriesOf, mergeTables, nested, nodeAt } from "../../config/tree.ts";
import { didYouMean, listed } from "../../ui/suggest.ts";
import { checkPorts } from "./group-definitions.ts";
import { serviceEntries } from "./group-schema.ts";
import { serviceGroups } from "./groups.ts";
import { mailpit } from "./ready-made/mailpit.ts";
import { memcached } from "./ready-made/memcached.ts";
import { mysql } from "./ready-made/mysql.ts";
import { postgres } from "./ready-made/postgres.ts";
import { redis } from "./ready-made/redis.ts";

const READY_MADE = new Map([postgres, mysql, redis, mailpit, memcached].map((extra) => [extra.path[1] ?? "", extra]));

const OTHER_NAMES = new Map(Object.entries({ mariadb: "mysql", valkey: "redis", mail: "mailpit", mailhog: "mailpit" }));

function missingCommandHelp(name: string): string {
  const names = [...READY_MADE.keys()];
  return didYouMean(OTHER_NAMES.get(name) ?? name, names) ?? `add \`command = "…"\`; only ${listed(names)} need none`;
}

type Options = Record<string, { command?: string; ports: (number | string)[] }>;

/** `[services.NAME]` is short for `[serviceGroups.NAME.services.NAME]`. */
const services: Extra<Options> = {
  path: ["services"],
  description: "Programs that run beside you, by name. A ready-made one needs no `command`.",
  schema: byShape("a table", {
    table: v.objectWithRest(
      Object.fromEntries(
        Array.from(READY_MADE, ([name, { schema, description }]) => [name, option(schema, description)]),
      ),
      described(table(serviceEntries), "A service of your own, which needs a `command`."),
    ),
  }) as Extra<Options>["schema"],
  restates: (written) =>
    entriesOf(written)
      .filter(([name, node]) => READY_MADE.has(name) || nodeAt(node, "command"))
      .map(([name, node]) => {
        const entries = new Map(entriesOf(node).filter(([key]) => Object.hasOwn(serviceEntries, key)));
        return nested(["serviceGroups", name, "services", name], { ...emptyTable(node.origin), entries });
      })
      .reduce(mergeTables, emptyTable(written.origin)),
  expand(options, context) {
    for (const [name, { command }] of Object.entries(options))
      if (command === undefined && !READY_MADE.has(name) && !context.mayBelongToModule(name))
        context.fail([name], `\`services.${name}.command\` is missing`, missingCommandHelp(name));
    checkPorts(options, [], context);
    return {};
  },
};

export const serviceExtras: Extra[] = [services, ...READY_MADE.values(), serviceGroups];
