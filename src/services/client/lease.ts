import { targetsOf } from "../../plan/service-names.ts";
import { inform } from "../../ui/output.ts";
import { warn } from "../../ui/report.ts";
import { listed } from "../../ui/suggest.ts";
import { isRunning, Starter } from "./starter.ts";

/**
 * The services that a command needs while it runs. Its open connection holds them, so commands that run at the same
 * time share them, and they stop after the last one, even if that is killed.
 */
export class ServiceLease {
  private readonly starter: Starter = new Starter();
  private queue: Promise<number> = Promise.resolve(0);
  private isHolding = false;

  /** Returns 0 once they are ready, and else the exit code of an interruption. */
  start(words: string[]): Promise<number> {
    this.queue = this.queue.then((code) => code || this.startNow(words));
    return this.queue;
  }

  async end(): Promise<void> {
    const { connection } = this.starter;
    if (!connection || !this.isHolding) return void connection?.socket.destroy();
    connection.send({ kind: "release" });
    if (!(await connection.done))
      return warn({ message: "the supervisor of the services ended before the command did" });
    const { problems, stopped } = await connection.end();
    // Their output went to the logs, so a test that lost its database would otherwise fail without a cause.
    for (const problem of problems) warn(problem);
    if (stopped.length > 0) inform(`stopped ${listed([...new Set(stopped.map(({ group }) => group))])}`);
  }

  private async startNow(words: string[]): Promise<number> {
    const { starter } = this;
    const targets = words.flatMap((word) => targetsOf(starter.stored.groups, [word]));
    const request = await starter.prepare("lease", targets, []);
    const records = await starter.records();
    const idle = request.orders.filter((order) => !isRunning(records, order));
    if (idle.length > 0) inform(`starting ${listed([...new Set(idle.map(({ group }) => group))])}`);
    this.isHolding = false;
    const { kind } = await starter.interruptibly((connection) => connection.ask(request));
    this.isHolding = kind === "ready";
    return starter.exitCode;
  }
}
