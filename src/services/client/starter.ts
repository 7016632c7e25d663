import { constants } from "node:os";
import { restorePasswords } from "../../host/password.ts";
import { isTargeted, type ServiceTarget } from "../../plan/service-names.ts";
import { UserError } from "../../ui/errors.ts";
import { inform } from "../../ui/output.ts";
import { refuseForeignClaims } from "../claims.ts";
import type { Order, Outcome, StartRequest } from "../protocol.ts";
import { idOf, isLive, nameOf, type ServiceRecord, targetOf, withDependents } from "../records.ts";
import { Connection } from "./connection.ts";
import { StoredServices } from "./orders.ts";

const STOPPING_SIGNALS = ["SIGHUP", "SIGINT", "SIGQUIT", "SIGTERM"] as const;
/** Wrappers such as npm pass Ctrl-C on, so that one press arrives twice. */
const SECOND_PRESS_MS = 500;

export function isRunning(records: readonly ServiceRecord[], target: ServiceTarget): boolean {
  return records.some(
    (each) => isTargeted([target], each) && isLive(each) && each.phase !== "orphaned" && !each.isStopping,
  );
}

/** One connection, through which a command starts services and holds them. */
export class Starter {
  readonly stored: StoredServices = new StoredServices();
  connection?: Connection;
  /** 128 + N after signal N. */
  exitCode = 0;
  private interruptedAt = 0;

  /** The request for these targets, with remarks on what the user may not expect of it. */
  async prepare(mode: StartRequest["mode"], targets: ServiceTarget[], again: ServiceTarget[]): Promise<StartRequest> {
    const { stored } = this;
    restorePasswords(stored.place.root);
    const known = await this.records();
    const dependents = mode === "restart" ? withDependents(targets, known).filter(isLive).map(targetOf) : [];
    const isDefined = (target: ServiceTarget): boolean =>
      stored.groups.some(({ root, name: group, services }) =>
        services.some(({ name: service }) => isTargeted([target], { root, group, service })),
      );
    const meant = [...targets, ...dependents].filter(isDefined);
    const isIdle = (order: Order): boolean => !isRunning(known, order) || isTargeted(dependents, order);
    const orders = await stored.ordersFor(meant, isIdle);
    for (const folder of new Set(orders.map(({ dataFolder }) => dataFolder))) refuseForeignClaims(folder, stored.home);
    if (known.some(({ phase }) => phase === "orphaned")) inform("stopping what an earlier run left behind");
    for (const order of orders.filter((each) => !isIdle(each))) {
      if (known.some((each) => idOf(each) === idOf(order) && each.fingerprint === order.fingerprint)) continue;
      const name = nameOf(order);
      inform(`\`${name}\` was started with another config; \`devshell services restart ${name}\` applies this one`);
    }
    return { kind: "start", mode, targets, again, orders };
  }

  async records(): Promise<ServiceRecord[]> {
    this.connection ??= await Connection.open(this.stored.home);
    return this.connection.records;
  }

  /** While `work` waits, a signal gives up the services. Throws their failures. */
  async interruptibly(work: (connection: Connection) => Promise<Outcome>): Promise<Outcome> {
    const handlers = STOPPING_SIGNALS.map((name) => [name, () => this.interrupt(name)] as const);
    for (const [name, handler] of handlers) process.on(name, handler);
    try {
      const outcome = await work(this.connection as Connection);
      if (outcome.problems.length > 0) throw new UserError(outcome.problems);
      return outcome;
    } finally {
      for (const [name, handler] of handlers) process.off(name, handler);
    }
  }

  interrupt(signal: NodeJS.Signals): void {
    if (this.exitCode === 0) {
      [this.exitCode, this.interruptedAt] = [128 + constants.signals[signal], performance.now()];
      if (signal === "SIGINT") inform("stopping; Ctrl-C again kills at once");
      this.connection?.send({ kind: "release" });
    } else if (signal === "SIGINT" && performance.now() - this.interruptedAt > SECOND_PRESS_MS)
      this.connection?.send({ kind: "hurry" });
  }
}
