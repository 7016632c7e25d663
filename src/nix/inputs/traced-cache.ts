import { Observer } from "../../cache/observations.ts";
import { isUsable, type Needs, readResults, resultOf, writeResults } from "../../cache/results.ts";
import { markUsed } from "../../cache/usage.ts";
import { unlessFaulty } from "../../ui/errors.ts";
import { adoptTrace, holdingTrace, type TraceUser } from "./trace.ts";

const MAX_VARIANTS = 16;

/** The one cache of evaluations. A file keeps several results, so that going back to a branch finds its own. */
export class TracedCache<T> {
  private readonly verdicts = new Map<string, boolean>();
  private observer = new Observer();

  constructor(private readonly user: TraceUser) {}

  /** Returns the first cached result whose inputs are unchanged, and makes those inputs of the project. */
  get(file: string): T | undefined {
    const results = readResults<T>(file);
    const found = results.find((result) => isUsable(result) && this.holds(result.trace));
    if (!found) return undefined;
    // The shell hook does not compare folders that were copied whole, so the last result that was used must come first.
    if (found !== results[0])
      unlessFaulty(() => writeResults(file, [found, ...results.filter((other) => other !== found)]));
    if (found.roots.length > 0) markUsed(file, ...found.files);
    return found.value;
  }

  /** Every result that is still whole, whatever it was evaluated from. */
  earlier(file: string): T[] {
    return readResults<T>(file).flatMap((result) => (isUsable(result) ? [result.value] : []));
  }

  put(file: string, trace: string, value: T, needs: Needs = {}): void {
    const others = readResults<T>(file).filter((result) => result.trace !== trace);
    writeResults(file, [resultOf(trace, value, needs), ...others].slice(0, MAX_VARIANTS));
    this.verdicts.delete(trace);
    this.observer = new Observer();
  }

  private holds(id: string): boolean {
    if (!this.verdicts.has(id)) {
      const trace = holdingTrace(id, this.user, this.observer);
      // Only a trace that holds may add inputs: a file that the project no longer imports must not need trust.
      if (trace) adoptTrace(id, trace, this.user, this.observer);
      this.verdicts.set(id, trace !== undefined);
    }
    return this.verdicts.get(id) === true;
  }
}
