// The supervisor's side of one connection.

import type { Socket } from "node:net";
import { DEFAULT_READY_SECONDS } from "../../config/services.ts";
import { isTargeted, type ServiceTarget } from "../../plan/service-names.ts";
import { asUserError, type Problem } from "../../ui/errors.ts";
import { BUILD_ID } from "../../version.ts";
import { type LogOwner, readLogs } from "../log-file.ts";
import { type Order, type Outcome, onMessage, type Reply, type Request, type StartRequest, send } from "../protocol.ts";
import { failureOf, isSameGroup, nameOf, targetOf } from "../records.ts";
import type { Service } from "./service.ts";
import type { Hold, Stack } from "./stack.ts";

/** A client that does not read, such as one behind a pager, loses output beyond this. The log still has it. */
const MAX_UNREAD_BYTES = 4 * 1024 * 1024;
/** Lets the service's own verdict on a timeout come first. */
const MARGIN_SECONDS = 2;

export class Session {
  private readonly hold: Hold = { targets: [] };
  private orders: Order[] = [];
  private followed: ServiceTarget[] = [];
  private attached?: ServiceTarget;
  private isReleased = false;
  private isSkipping = false;

  constructor(
    private readonly socket: Socket,
    private readonly stack: Stack,
  ) {
    onMessage<Request>(socket, (request) =>
      this.answer(request).catch((error: unknown) => {
        const bug = { message: "this is a bug in devshell", detail: (error as Error).stack };
        return this.finish(asUserError(error)?.problems ?? [bug]);
      }),
    );
    socket.on("close", () => this.release());
    send(socket, { kind: "hello", build: BUILD_ID, pid: process.pid, records: stack.records });
  }

  show(owner: LogOwner, message: Reply): void {
    const targets = message.kind === "lines" ? this.followed : this.attached ? [this.attached] : [];
    if (!isTargeted(targets, owner)) return;
    const isFull = this.socket.writableLength > MAX_UNREAD_BYTES / (this.isSkipping ? 2 : 1);
    if (!isFull) send(this.socket, message);
    else if (!this.isSkipping && message.kind === "lines")
      send(this.socket, { ...message, bytes: "[output comes faster than it is read; some is only in the log]\n" });
    this.isSkipping = isFull;
  }

  private async answer(request: Request): Promise<void> {
    const { stack } = this;
    const terminal = this.attached && stack.latest(this.attached)?.attempt?.child.terminal;
    switch (request.kind) {
      case "start":
        return this.start(request);
      case "stop": {
        const orphans = await stack.stopOrphans();
        return this.finish([], stack.stop(request.targets), orphans);
      }
      case "release":
        return this.finish(this.failures(({ progress }) => progress.wasReady));
      case "hurry":
        return stack.hurry();
      case "follow": {
        const owners = stack.records.filter((record) => isTargeted(request.targets, record));
        for (const lines of readLogs(owners, request.lines)) send(this.socket, lines);
        this.followed = request.targets;
        return this.finishAfter(request.targets);
      }
      case "attach":
        this.attached = request.target;
        send(this.socket, { kind: "screen", bytes: stack.latest(request.target)?.output.screen ?? "" });
        return this.finishAfter([request.target]);
      case "keys":
        if (terminal && !terminal.closed) terminal.write(Buffer.from(request.bytes, "latin1"));
        return;
      case "resize":
        if (terminal && !terminal.closed) terminal.resize(request.columns, request.rows);
    }
  }

  /** A foreground run goes on without one that the user has stopped from another shell. */
  private get services(): Service[] {
    const all = this.orders.flatMap((order) => this.stack.latest(order) ?? []);
    return all.filter(({ progress }) => !this.hold.isForeground || progress.phase !== "stopped");
  }

  private waitFor(holds: () => boolean, ms?: number): Promise<boolean> {
    return this.stack.changes.until(() => this.isReleased || holds(), ms);
  }

  private haveEnded(targets: readonly ServiceTarget[]): boolean {
    return this.stack.services.every(({ order, isOver }) => isOver || !isTargeted(targets, order));
  }

  private async finishAfter(targets: readonly ServiceTarget[]): Promise<void> {
    await this.waitFor(() => this.haveEnded(targets));
    await this.finish([]);
  }

  /** In the foreground, their last words are on the screen already. */
  private failures(counts: (service: Service) => boolean = () => true): Problem[] {
    return this.services
      .filter((service) => service.progress.reason && counts(service))
      .map(({ record, output }) => failureOf(record, this.hold.isForeground ? undefined : output.tail));
  }

  private async start({ mode, targets, again, orders }: StartRequest): Promise<void> {
    const { stack, hold } = this;
    await stack.stopOrphans();
    if (this.isReleased) return;
    hold.isForeground = mode === "foreground";
    hold.targets.push(...targets);
    stack.holds.add(hold);
    const started = stack.start(orders, again, mode === "restart" ? targets : []);
    this.orders = [...new Set([...this.orders, ...started])];
    if (hold.isForeground) this.followed = [...targets, ...started.map(targetOf)];
    const problems = await this.untilReady();
    if (this.isReleased) return;
    if (problems.length > 0) return this.finish(problems);
    if (mode === "detached")
      stack.keep(started.filter((order) => targets.some((target) => isSameGroup(target, order))));
    if (mode === "restart")
      stack.keep(started.filter((order) => isTargeted(targets, order) && !stack.isWanted(order, hold)));
    if (mode === "detached" || mode === "restart") return this.finish([]);
    this.report("ready", [], []);
    if (mode === "lease") return;
    const crashes = (): Problem[] => this.failures(({ progress }) => progress.wasReady);
    await this.waitFor(() => crashes().length > 0 || this.haveEnded(targets));
    await this.finish(this.failures());
  }

  /** Returns why they will not all be ready, if so. */
  private async untilReady(): Promise<Problem[]> {
    const since = performance.now();
    // A service that was ready once may restart for ever, so it never gives a verdict itself.
    const isOverdue = ({ progress, order, awaitsChange }: Service): boolean => {
      const seconds = (order.definition.ready?.timeout ?? DEFAULT_READY_SECONDS) + MARGIN_SECONDS;
      return progress.wasReady && !!progress.fault && (awaitsChange || performance.now() - since > seconds * 1000);
    };
    const isLost = (service: Service): boolean => !service.isUp && (service.isOver || isOverdue(service));
    const isDecided = (): boolean => this.services.every(({ isUp }) => isUp) || this.services.some(isLost);
    while (!(await this.waitFor(isDecided, 1000)));
    const failures = this.failures();
    if (failures.length > 0) return failures;
    return this.services.filter(isLost).map(({ record, isOver, output }) =>
      isOver
        ? {
            message: `\`${record.service}\` was stopped before it was ready`,
            help: `\`devshell services logs ${nameOf(record)}\` shows how far it came`,
          }
        : failureOf({ ...record, reason: `keeps restarting: it ${record.fault}` }, output.tail),
    );
  }

  private release(): Service[] {
    this.isReleased = true;
    const ending = this.stack.holds.has(this.hold) ? this.stack.release(this.hold) : [];
    this.stack.changes.announce();
    return ending;
  }

  private report(kind: Outcome["kind"], problems: Problem[], stopped: Outcome["stopped"]): void {
    send(this.socket, { kind, problems, stopped: stopped.map(targetOf), records: this.stack.records });
  }

  /** Gives up the hold, and ends the connection once all has gone that stops because of it. */
  private async finish(problems: Problem[], stopping: Service[] = [], orphans: Outcome["stopped"] = []): Promise<void> {
    if (this.isReleased) return;
    const ending = [...stopping, ...this.release()];
    await this.stack.changes.until(() => ending.every(({ isOver }) => isOver));
    const unkillable = ending.filter(({ progress }) => progress.needsStopping).map(({ record }) => failureOf(record));
    this.report("done", [...problems, ...unkillable], [...orphans, ...ending.map(({ order }) => order)]);
    this.socket.end(() => this.socket.destroy());
  }
}
