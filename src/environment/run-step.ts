// Runs a startup step that has inputs, when a shell could not tell from the files' times that it is done.

import { mkdirSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { withLock } from "../cache/lock.ts";
import { removeTree } from "../cache/publish.ts";
import { defaultDataFolder, makeDataFolder } from "../host/data-folder.ts";
import { linkTarget, readCachedJson, readIfPresent, writeAtomically } from "../host/files.ts";
import { contentHash, hashData } from "../host/hash.ts";
import { findMatches, hasWildcard } from "../host/patterns.ts";
import { isLossy, pathsBehind } from "../host/raw-names.ts";
import { encloseTime } from "../host/time-stamps.ts";
import { asUserError, UserError, unlessFaulty } from "../ui/errors.ts";
import { isTerminal } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import { readEnvironment } from "./manifest.ts";
import { modifiedAt, recordFolder } from "./step-record.ts";
import { type TrackedStepDefinition, trackedStepPath } from "./tracked-steps.ts";

interface Survey {
  digest: string;
  /** The inputs, and the folders in which another could appear. Undefined for one that is absent. */
  times: Map<string, number | undefined>;
  /** A path for each output, or undefined where it is missing. */
  outputs: (string | undefined)[];
}

/** Records the time in the step's folder, and gives the stamp's name. */
function stampFor(folder: string, time: number): string {
  encloseTime(`${folder}/${time}`, time);
  return String(time);
}

class StepRun {
  private readonly folder: string;
  private readonly data: string;

  constructor(
    private readonly step: TrackedStepDefinition,
    private readonly root: string,
  ) {
    this.data = resolve(root, process.env.PRJ_DATA_DIR || defaultDataFolder(root));
    this.folder = recordFolder(step, root, this.data);
  }

  private findOutput(pattern: string): string | undefined {
    if (modifiedAt(resolve(this.root, pattern)) !== undefined) return pattern;
    return hasWildcard(pattern) ? findMatches(this.root, [pattern]).files[0] : undefined;
  }

  /** Times are taken before contents, so that an edit in between is noticed at the next entry. */
  private survey(): Survey {
    const { root, step, data } = this;
    const { files, folders, missing } = findMatches(root, step.inputs, { followLinks: true });
    const times = new Map(
      [...files, ...folders, ...missing].map((path) => [path || ".", modifiedAt(resolve(root, path))]),
    );
    const contentOf = (path: string | Buffer): string =>
      unlessFaulty(() => contentHash(readFileSync(path))) ?? linkTarget(path) ?? "unreadable";
    const contents = files.map((path) => [path, pathsBehind(resolve(root, path)).map(contentOf).join()]);
    // Several checkouts may share a data folder that the user chose.
    const digest = hashData([step.key, data === defaultDataFolder(root) || root, contents]);
    const outputs = step.outputs.filter((pattern) => !pattern.startsWith("!"));
    return { digest, times, outputs: outputs.map((pattern) => this.findOutput(pattern)) };
  }

  private record(digest: string, now: Survey): void {
    const { folder, step } = this;
    removeTree(folder);
    mkdirSync(folder, { recursive: true });
    writeAtomically(`${folder}/digest`, digest);
    const paths = [...now.times.keys(), ...now.outputs];
    if (now.digest !== digest || paths.some((path) => path === undefined || path.includes("\n") || isLossy(path)))
      return;
    const lines = [
      ...now.outputs.map((path) => `present ${path}\n`),
      ...Array.from(now.times, ([path, time]) => `${time === undefined ? "absent" : stampFor(folder, time)} ${path}\n`),
    ];
    writeAtomically(`${folder}/${step.key}`, lines.join(""));
  }

  /** Where the record cannot be kept, the step still runs. */
  private keep(action: () => void): void {
    try {
      action();
    } catch (error) {
      const cause = asUserError(error)?.problems[0]?.message;
      if (!cause) throw error;
      warn({ message: `the step "${this.step.name}" will run again, as its success cannot be noted: ${cause}` });
    }
  }

  private async runUnlessDone(command: string[]): Promise<number> {
    const { root, step, folder } = this;
    unlessFaulty(() => makeDataFolder(root, this.data));
    const before = this.survey();
    const recorded = unlessFaulty(() => readIfPresent(`${folder}/digest`)?.toString());
    if (recorded === before.digest && !before.outputs.includes(undefined)) {
      unlessFaulty(() => this.record(before.digest, before));
      return 0;
    }
    unlessFaulty(() => removeTree(folder));
    // Piped input is for the user's command.
    const code = await Bun.spawn(command, { cwd: root, stdio: [isTerminal(0) ? "inherit" : "ignore", 2, 2] }).exited;
    if (code !== 0) return code;
    const after = this.survey();
    const lacking = step.outputs.filter((pattern) => !pattern.startsWith("!") && !this.findOutput(pattern));
    if (lacking.length > 0)
      warn({
        message: `the step "${step.name}" did not make ${lacking.join(", ")}, so it will run again`,
        help: "correct its `outputs`",
      });
    this.keep(() => this.record(before.digest, after));
    return 0;
  }

  /** A second terminal waits for the first, and then finds the step done. */
  run(command: string[]): Promise<number> {
    const waiting = `waiting for the step "${this.step.name}", which another devshell is running`;
    return withLock(`step ${this.folder}`, () => this.runUnlessDone(command), waiting);
  }
}

/** Gives the step's name and exit code. */
export async function runTrackedStep(dir: string, key: string, root: string): Promise<{ name: string; code: number }> {
  const path = `${dir}/${trackedStepPath(key)}`;
  const step = readCachedJson<TrackedStepDefinition>(`${path}.json`);
  const launcher = readEnvironment(dir)?.launcher;
  if (!step || !launcher)
    throw new UserError({ message: "the environment is no longer in the cache", help: "run `devshell reload`" });
  return { name: step.name, code: await new StepRun(step, root).run([...launcher.slice(0, -1), `${path}.bash`]) };
}
