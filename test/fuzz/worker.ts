import fc from "fast-check";
import { asUserError } from "../../src/ui/errors.ts";
import { mutations } from "./mutate.ts";
import { TARGETS } from "./targets.ts";

export interface Job {
  name: string;
  runs: number;
  seed: number;
}

export type Report = { trying: string } | { accepted: number; refused: number } | { input: string; fault: string };

const report = (message: Report) => postMessage(message);

async function fuzz({ name, runs, seed }: Job): Promise<void> {
  const { samples, parse } = TARGETS[name];
  const counts = { accepted: 0, refused: 0 };
  // A sample that is refused would keep every mutation away from the later checks.
  for (const sample of samples) await parse(sample);
  const property = fc.asyncProperty(mutations(samples), async (input) => {
    report({ trying: input });
    try {
      await parse(input);
      counts.accepted++;
    } catch (error) {
      if (!asUserError(error)) throw error;
      counts.refused++;
    }
  });
  const { counterexample, errorInstance } = await fc.check(property, { numRuns: runs, seed });
  report(counterexample ? { input: counterexample[0], fault: (errorInstance as Error).stack ?? "" } : counts);
}

self.onmessage = ({ data }) => fuzz(data).catch((error) => report({ input: "", fault: `a sample: ${error.stack}` }));
