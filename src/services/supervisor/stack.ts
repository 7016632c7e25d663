// The services of one checkout: which of them run, for whom, and in which order they start and stop.

import { orderByNeeds } from "../../config/order.ts";
import { makeDataFolder } from "../../host/data-folder.ts";
import { makePrivateFolder } from "../../host/files.ts";
import { identify, processTable } from "../../host/process/table.ts";
import { isTargeted, type ServiceTarget } from "../../plan/service-names.ts";
import { UserError } from "../../ui/errors.ts";
import { claim, dropClaim, isClaimed } from "../claims.ts";
import type { Order } from "../protocol.ts";
import {
  groupFolder,
  idOf,
  isLive,
  isSameGroup,
  recordsLeftIn,
  type ServiceRecord,
  type StateWriter,
  saveState,
  withDependents,
} from "../records.ts";
import { CommandRuns } from "./command-runs.ts";
import { stopOrphan } from "./leftovers.ts";
import type { OutputListener } from "./output.ts";
import { Service, type Supervision } from "./service.ts";
import { ChangeNotifier } from "./waiting.ts";

/** A client's claim on some services. They run while it lasts, and so does all that they need. */
export interface Hold {
  targets: ServiceTarget[];
  isForeground?: boolean;
}

export class Stack {
  readonly changes: ChangeNotifier = new ChangeNotifier();
  readonly holds: Set<Hold> = new Set();
  /** The latest run of each service, by id. */
  private readonly current: Map<string, Service> = new Map();
  /** The runs that are to stop and have not yet, also where a later run waits to take their place. */
  private readonly ending: Set<Service> = new Set();
  /** The services that run until they are stopped, by id. */
  private readonly kept: Set<string> = new Set();
  /** The runs that have finished, but too long ago to count for the next start. */
  private readonly expired: WeakSet<Service> = new WeakSet();
  /** From earlier supervisors, by id. */
  private readonly past: Map<string, ServiceRecord>;
  private readonly claimed: Set<string> = new Set();
  private readonly supervision: Supervision;
  private readonly writer: StateWriter = { boot: processTable.bootId(), supervisor: identify(process.pid) };
  private cleaning?: Promise<ServiceRecord[]>;

  constructor(
    private readonly home: string,
    onOutput: OutputListener,
  ) {
    this.past = new Map(recordsLeftIn(home).map((record) => [idOf(record), record]));
    const onChange = (service: Service): void => this.onChange(service);
    this.supervision = { changes: this.changes, commandRuns: new CommandRuns(this.changes), onOutput, onChange };
    // A client that gets no answer looks up our pid there.
    this.save();
  }

  get services(): Service[] {
    return [...this.current.values()];
  }

  get isIdle(): boolean {
    return this.ending.size === 0 && this.services.every(({ isOver }) => isOver);
  }

  /** While a run stops, it stands for the service, as its processes are the ones that exist. */
  get records(): ServiceRecord[] {
    const all = new Map(this.past);
    const inForeground = this.neededFor(this.heldBy(({ isForeground }) => !!isForeground));
    for (const service of [...this.services, ...[...this.ending].filter(({ progress }) => progress.needsStopping)])
      all.set(idOf(service.order), { ...service.record, isInForeground: !service.isOver && inForeground.has(service) });
    return [...all.values()];
  }

  latest(target: ServiceTarget): Service | undefined {
    return this.current.get(idOf(target));
  }

  /** Stops all that a killed supervisor left, and gives its records to the first who asks. */
  async stopOrphans(): Promise<ServiceRecord[]> {
    const isFirst = !this.cleaning;
    this.cleaning ??= (async () => {
      const all = [...this.past.values()];
      const ordered = orderByNeeds(all, ({ needs }) => all.filter((each) => isTargeted(needs, each)));
      const orphans = ordered.filter(isLive).reverse();
      for (const orphan of orphans) {
        if (await stopOrphan(orphan)) Object.assign(orphan, { phase: "stopped", needsStopping: false });
        this.save();
      }
      return orphans;
    })();
    const orphans = await this.cleaning;
    const survivor = orphans.find(isLive);
    if (!survivor) return isFirst ? orphans : [];
    this.cleaning = undefined;
    throw new UserError({
      message: `an earlier run of \`${survivor.service}\` cannot be stopped`,
      help: `end its processes, which ${groupFolder(survivor)}/${survivor.service}.log names`,
    });
  }

  /**
   * Starts each that is not running, or done. Those in `restarted` stop first, with all that depends on them; what has
   * no new order then starts again with its old one. Returns the orders that the caller should wait for.
   */
  start(given: Order[], again: ServiceTarget[], restarted: ServiceTarget[]): Order[] {
    const replaced = this.dependentsOf(restarted).filter((service) => this.isActive(service));
    const unordered = replaced.filter(({ order }) => !given.some((each) => idOf(each) === idOf(order)));
    const orders = [...given, ...unordered.map(({ order }) => order).filter((order) => !isTargeted(restarted, order))];
    for (const order of orders) this.claimFolder(order);
    const fresh = orders.filter((order) => {
      const service = this.latest(order);
      if (!service || !this.counts(service) || service.awaitsChange) return true;
      return service.isOver ? isTargeted(again, order) : replaced.includes(service);
    });
    const makingWay = [...replaced, ...fresh.flatMap((order) => this.latest(order) ?? [])];
    this.doom(makingWay);
    const services = fresh.map((order) => {
      if (!this.services.some((other) => isSameGroup(other.order, order) && this.counts(other)))
        this.forgetFailures(order);
      return new Service(order, this.supervision);
    });
    for (const service of services) this.current.set(idOf(service.order), service);
    for (const service of services) {
      const isInTheWay = (other: Service): boolean =>
        makingWay.includes(other) || isSameGroup(other.order, service.order);
      const earlier = [...this.ending].filter(isInTheWay);
      const needed = this.needsOf(service).flatMap((other) => (this.counts(other) ? [other.order] : []));
      service.run(() => {
        const latest = needed.flatMap((order) => this.latest(order) ?? []);
        if (latest.some(({ isOver, isUp }) => isOver && !isUp)) return false;
        return (latest.every(({ isUp }) => isUp) && earlier.every(({ isOver }) => isOver)) || undefined;
      });
    }
    this.settle();
    return orders;
  }

  /** Lets them run without a client. What a foreground run shows stays that run's. */
  keep(orders: readonly Order[]): void {
    const shown = this.heldBy(({ isForeground }) => !!isForeground);
    for (const order of orders)
      if (!shown.some((service) => idOf(service.order) === idOf(order))) this.kept.add(idOf(order));
  }

  /** Whether it would go on without that hold. */
  isWanted(order: Order, without: Hold): boolean {
    return this.wanted(without).has(this.latest(order) as Service);
  }

  /** Stops them after all that depends on them. Returns the runs that end because of this, in that order. */
  stop(targets: readonly ServiceTarget[]): Service[] {
    const before = new Set(this.ending);
    this.doom(this.dependentsOf(targets));
    this.settle();
    return [...this.ending].filter((service) => !before.has(service) || isTargeted(targets, service.order));
  }

  /** Returns the runs that are ending, of those that it held. */
  release(hold: Hold): Service[] {
    const held = this.neededFor(this.services.filter(({ order }) => isTargeted(hold.targets, order)));
    this.holds.delete(hold);
    this.settle();
    return [...this.ending].filter((service) => held.has(service));
  }

  hurry(): void {
    for (const service of this.ending) service.isUrgent = true;
    this.changes.announce();
  }

  /** A server must not go on without its data, as after `git clean` or a move of the project. */
  stopWhereFolderHasGone(): void {
    const homeless = this.services.filter(
      (service) => this.isActive(service) && !isClaimed(groupFolder(service.order)),
    );
    for (const { output } of homeless) output.note("its data folder has gone");
    if (homeless.length > 0) this.stop(homeless.map(({ order }) => order));
  }

  private isActive(service: Service): boolean {
    return !service.isOver && !service.mayStop;
  }

  /** Whether a start can leave it as it is. */
  private counts(service: Service): boolean {
    return this.isActive(service) || (service.progress.phase === "finished" && !this.expired.has(service));
  }

  private needsOf({ order }: Service): Service[] {
    return this.services.filter((other) => isTargeted(order.definition.needs, other.order));
  }

  /** The services, with all that they need. */
  private neededFor(services: readonly Service[]): Set<Service> {
    return new Set(orderByNeeds(services, (service) => this.needsOf(service)));
  }

  private dependentsOf(targets: readonly ServiceTarget[]): Service[] {
    const records = this.services.filter((service) => this.counts(service)).map(({ record }) => record);
    return withDependents(targets, records).flatMap((record) => this.latest(record) ?? []);
  }

  private heldBy(isMeant: (hold: Hold) => boolean): Service[] {
    const targets = [...this.holds].filter(isMeant).flatMap((hold) => hold.targets);
    return this.services.filter((service) => this.counts(service) && isTargeted(targets, service.order));
  }

  private wanted(without?: Hold): Set<Service> {
    const kept = this.services.filter((service) => this.isActive(service) && this.kept.has(idOf(service.order)));
    return this.neededFor([...kept, ...this.heldBy((hold) => hold !== without)]);
  }

  /** Each waits for the later services of its group, and for those that depend on it. */
  private doom(services: readonly Service[]): void {
    for (const service of [...this.neededFor(this.services)].reverse()) {
      if (!services.includes(service) || !this.isActive(service)) continue;
      const dependsOnIt = (other: Service): boolean => this.neededFor([other]).has(service);
      const first = [...this.ending].filter((other) => isSameGroup(other.order, service.order) || dependsOnIt(other));
      service.mayStop = () => first.every(({ isOver }) => isOver);
      this.ending.add(service);
    }
  }

  /** Stops what nobody wants any more, and tells all who wait. */
  private settle(): void {
    const wanted = this.wanted();
    this.doom(this.services.filter((service) => !wanted.has(service)));
    const active = this.services.filter((service) => this.isActive(service));
    for (const service of this.services.filter((each) => !active.includes(each))) {
      const hasCompany = active.some(({ order }) => isSameGroup(order, service.order));
      if (!wanted.has(service) && !hasCompany) this.expired.add(service);
      this.kept.delete(idOf(service.order));
    }
    const inUse = [...active, ...this.ending].map(({ order }) => groupFolder(order));
    for (const folder of this.claimed) if (!inUse.includes(folder) && this.claimed.delete(folder)) dropClaim(folder);
    this.save();
  }

  private onChange(service: Service): void {
    const { isOver, progress, order, mayStop } = service;
    if (isOver) this.ending.delete(service);
    // A failure before it was ever ready is for whoever asked for it, and the rest go on.
    const isCrash = progress.phase === "failed" && progress.wasReady && !mayStop;
    if (isCrash) this.stop([{ root: order.root, group: order.group }]);
    else if (isOver) this.settle();
    else this.save();
  }

  private save(): void {
    saveState(this.home, this.records, this.writer);
    this.changes.announce();
  }

  private claimFolder(order: Order): void {
    const folder = groupFolder(order);
    if (this.claimed.has(folder) && isClaimed(folder)) return;
    // What still runs there has lost its data.
    if (this.claimed.has(folder)) this.doom(this.dependentsOf([{ root: order.root, group: order.group }]));
    makeDataFolder(order.root, order.dataFolder);
    makePrivateFolder(folder);
    claim(folder, this.home);
    this.claimed.add(folder);
  }

  /** A group that starts afresh no longer counts as failed. */
  private forgetFailures(group: ServiceTarget): void {
    const progresses = this.services
      .filter(({ order, isOver }) => isOver && isSameGroup(order, group))
      .map(({ progress }) => progress);
    for (const each of [...progresses, ...[...this.past.values()].filter((record) => isSameGroup(record, group))])
      Object.assign(each, { phase: "stopped", reason: undefined });
  }
}
