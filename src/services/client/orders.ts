// Turns the services that the current environment stores into orders for the supervisor. No config is read.

import { resolve } from "node:path";
import { type DotenvFile, dotenvPath } from "../../config/dotenv/files.ts";
import { orderByNeeds } from "../../config/order.ts";
import { typedProjectsFor } from "../../enter/typed-projects.ts";
import { OWN_FOLDER } from "../../environment/command-files.ts";
import { type Environment, MANIFEST } from "../../environment/manifest.ts";
import { withOwnVariables } from "../../environment/own-variables.ts";
import { DEFINITIONS_FILE, type Definitions, type Surroundings } from "../../extras/services/definition.ts";
import { defaultDataFolder } from "../../host/data-folder.ts";
import { GIT_LOCATION, type Variables } from "../../host/environment.ts";
import { readCachedJson, readIfPresent, statIfPresent } from "../../host/files.ts";
import { contentHash, hashData } from "../../host/hash.ts";
import { COPY_VARIABLE, originalOf } from "../../host/private-copy.ts";
import { byteRepairs } from "../../host/process/raw-bytes.ts";
import { isTargeted, type NamedGroup, type ServiceTarget } from "../../plan/service-names.ts";
import type { PlannedService } from "../../plan/services.ts";
import { UserError, unlessFaulty } from "../../ui/errors.ts";
import { BUILD_ID } from "../../version.ts";
import type { Order } from "../protocol.ts";
import { type ServiceEnvironment, supervisorFolder } from "../records.ts";

const ENTER_AGAIN = "enter the project again, or use `devshell services up`";

/** Differs whenever a start of the service would. */
export function fingerprinter(
  root: string,
  { all, byCommand, byVariablesFile }: Surroundings,
  dotenv: readonly DotenvFile[],
): (service: PlannedService) => string {
  const paths = dotenv.map((file) => dotenvPath(root, file));
  const contents = paths.map((path) =>
    unlessFaulty(() => statIfPresent(path)?.isFile() && contentHash(readIfPresent(path))),
  );
  return (service) =>
    hashData([
      service,
      new Map(byCommand).get(service.command) ?? all,
      byVariablesFile[service.variablesFile ?? ""],
      contents,
    ]);
}

/** Services run in their own project's environment, and never in a git hook's copy of it. So we enter that and ask. */
async function ordersFrom(
  { root, use = "" }: Definitions["extended"][number],
  targets: readonly ServiceTarget[],
): Promise<Order[]> {
  const argv = [process.execPath, "--config", root, "--use", use, "services", "orders", JSON.stringify(targets)];
  const outsideCopy = Object.entries(process.env).filter(([name]) => ![COPY_VARIABLE, ...GIT_LOCATION].includes(name));
  const env = process.env[COPY_VARIABLE] ? Object.fromEntries(outsideCopy) : undefined;
  const child = Bun.spawn(argv, { cwd: root, env, stdio: ["inherit", "pipe", "inherit"] });
  const [output, code] = await Promise.all([child.stdout.text(), child.exited]);
  if (code !== 0) throw new UserError({ message: `the services of ${root} cannot start` }, code);
  const orders = JSON.parse(output.trimEnd().split("\n").at(-1) ?? "") as Order[];
  if (targets.every((target) => orders.some((order) => isTargeted([target], order)))) return orders;
  throw new UserError({ message: `${root} no longer has all the services that are needed here`, help: ENTER_AGAIN });
}

export class StoredServices {
  readonly place: ServiceEnvironment;
  /** The project's own, then those of the projects that it extends. */
  readonly groups: NamedGroup[];
  /** The folder of the checkout's supervisor. */
  readonly home: string;
  private readonly definitions: Definitions;

  constructor() {
    const { PRJ_ROOT = "", PRJ_DATA_DIR: data, DEVSHELL_DIR: environment, _DEVSHELL_SERVICES_BASH: bash } = process.env;
    const root = originalOf(PRJ_ROOT);
    const definitions = readCachedJson<Definitions>(`${environment}/${OWN_FOLDER}/${DEFINITIONS_FILE}`);
    if (!root || !environment || !bash || definitions?.build !== BUILD_ID)
      throw new UserError({
        message: "this environment has been deleted, or was made by another version of devshell",
        help: ENTER_AGAIN,
      });
    const above = definitions.extended.map((project) => project.root);
    const dataFolder = resolve(root, data || defaultDataFolder(root));
    this.definitions = definitions;
    this.place = { root, above, environment, bash, dataFolder, use: process.env.DEVSHELL_USE };
    this.groups = [...definitions.groups.map((group) => ({ ...group, root })), ...definitions.inherited];
    this.home = supervisorFolder(above.at(-1) ?? root);
  }

  /** For the targets and all that they need, each after its needs. `isIdle` tells which will really start. */
  async ordersFor(targets: readonly ServiceTarget[], isIdle: (order: Order) => boolean = () => true): Promise<Order[]> {
    const { place, definitions } = this;
    const { root, environment } = place;
    if (root !== process.env.PRJ_ROOT) return ordersFrom(place, targets);
    const dotenv = readCachedJson<Environment>(`${environment}/${MANIFEST}`)?.dotenv ?? [];
    const fingerprintOf = fingerprinter(root, definitions.surroundings, dotenv);
    const shared = { ...place, variables: process.env as Variables, repairs: byteRepairs([]) };
    const all = definitions.groups.flatMap(({ key: groupKey, name: group, services }) =>
      services.map((service): Order => {
        const definition = { ...service, needs: service.needs.map((need) => ({ ...need, root: need.root ?? root })) };
        const names = { group, groupKey, groupServices: services.map(({ name }) => name), service: service.name };
        return { ...shared, ...names, definition, fingerprint: fingerprintOf(service) };
      }),
    );
    const meant = (some: readonly ServiceTarget[]): Order[] => all.filter((order) => isTargeted(some, order));
    const own = orderByNeeds(meant(targets), ({ definition }) => meant(definition.needs));
    const commands = own.filter(isIdle).flatMap(({ definition }) => definition.commands);
    const typed = await typedProjectsFor({ root, dir: environment }, commands, place.use);
    for (const order of own) {
      order.variables = { ...order.variables, ...typed };
      const { variablesFile, hasSecrets } = order.definition;
      if (!hasSecrets || !isIdle(order)) continue;
      // Only this process has the terminal at which a secret's command may ask.
      const path = `${environment}/${OWN_FOLDER}/${variablesFile}`;
      order.variables = await withOwnVariables(path, order.variables, `the service \`${order.service}\``);
      order.definition.variablesFile = undefined;
    }
    const needs = [...targets, ...own.flatMap(({ definition }) => definition.needs)];
    const elsewhere = needs.filter((each) => each.root !== root);
    const above = definitions.extended.find((project) => elsewhere.some((each) => each.root === project.root));
    return above ? [...(await ordersFrom(above, elsewhere)), ...own] : own;
  }
}
