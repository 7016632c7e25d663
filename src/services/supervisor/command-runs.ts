import { cannotRun, type Fault } from "./attempt.ts";
import type { ChangeNotifier } from "./waiting.ts";

export type CommandResult = { fault?: Fault };

/** Lets services that depend on the same command share one run of it. */
export class CommandRuns {
  private readonly latest: Map<string, { startedAt: number; result?: CommandResult }> = new Map();

  constructor(private readonly changes: ChangeNotifier) {}

  /** The result of a run that started after `since`. Undefined, from `run` too, stands for an interruption. */
  async share(
    key: string,
    since: number,
    run: () => Promise<CommandResult | undefined>,
    isInterrupted: () => boolean,
  ): Promise<CommandResult | undefined> {
    const mayGoOn = (): boolean => isInterrupted() || !this.latest.has(key) || !!this.latest.get(key)?.result;
    while (!mayGoOn()) await this.changes.until(mayGoOn);
    const earlier = this.latest.get(key);
    if (isInterrupted()) return undefined;
    if (earlier && earlier.startedAt >= since) return earlier.result;
    const startedAt = performance.now();
    this.latest.set(key, { startedAt });
    const result = await run().catch((error: unknown) => ({ fault: cannotRun(error) }));
    if (result) this.latest.set(key, { startedAt, result });
    else this.latest.delete(key);
    this.changes.announce();
    return result;
  }
}
