import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { TARGETS } from "./targets.ts";
import type { Job, Report } from "./worker.ts";

/** Of processor time, so that a busy machine causes no false alarm. */
const HANG_SECONDS = 5;

const cpuSeconds = () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;

/** The parser runs in a worker, as a thread that hangs cannot say so. */
function fuzz(job: Job): Promise<Exclude<Report, { trying: string }>> {
  const worker = new Worker(`${import.meta.dir}/worker.ts`);
  const { promise, resolve, reject } = Promise.withResolvers<Exclude<Report, { trying: string }>>();
  let [input, since] = ["", Number.POSITIVE_INFINITY];
  const watchdog = setInterval(() => {
    if (cpuSeconds() - since > HANG_SECONDS) resolve({ input, fault: `no answer after ${HANG_SECONDS} seconds` });
  }, 200);
  worker.onerror = ({ message }) => reject(new Error(message));
  worker.onmessage = ({ data }: { data: Report }) => {
    if ("trying" in data) [input, since] = [data.trying, cpuSeconds()];
    else resolve(data);
  };
  worker.postMessage(job);
  return promise.finally(() => {
    clearInterval(watchdog);
    worker.terminate();
  });
}

function usage(): never {
  console.error(`usage: scripts/fuzz [--runs N] [--seed N] [TARGET...]\ntargets: ${Object.keys(TARGETS).join(" ")}`);
  process.exit(2);
}

function readCommandLine(): { names: string[]; runs: number; seed: number } {
  try {
    const options = { runs: { type: "string" }, seed: { type: "string" } } as const;
    const { values, positionals } = parseArgs({ options, allowPositionals: true });
    const [runs, seed] = [Number(values.runs ?? 5000), Number(values.seed ?? Date.now() % 1e6)];
    if (runs > 0 && Number.isInteger(runs + seed) && positionals.every((name) => Object.hasOwn(TARGETS, name)))
      return { names: positionals.length > 0 ? positionals : Object.keys(TARGETS), runs, seed };
  } catch {}
  usage();
}

const { names, runs, seed } = readCommandLine();
for (const name of names) {
  const result = await fuzz({ name, runs, seed });
  if ("fault" in result) {
    const file = join(mkdtempSync(join(tmpdir(), "devshell-fuzz-")), name);
    writeFileSync(file, result.input);
    console.error(`${name}: FAILED: ${result.fault}\ninput: ${file}`);
    console.error(`again: scripts/fuzz --runs ${runs} --seed ${seed} ${name}`);
    // A worker that still hangs would count against the next target.
    process.exit(1);
  }
  console.log(`${name}: ${result.accepted} accepted, ${result.refused} refused (seed ${seed})`);
}
