// The process that builds in the background. It only fills the cache, and the next prompt does the rest.

import { appendFileSync, rmSync } from "node:fs";
import { withLock } from "../../cache/lock.ts";
import { Inputs, NotAllowedError } from "../../config/inputs.ts";
import { readCachedJson, writeAtomically } from "../../host/files.ts";
import { prepareAllowed } from "../../project/allowed.ts";
import type { Project } from "../../project/open.ts";
import type { Selection } from "../../project/selection.ts";
import { trustOf } from "../../trust/state.ts";
import { backgroundOutput } from "../../ui/background-output.ts";
import { asUserError, type Problem, unlessFaulty } from "../../ui/errors.ts";
import { type Build, type BuildInputs, buildFiles, buildInputs } from "./build-record.ts";

const PUBLISH_EVERY_MS = 100;

function problemsOf(error: unknown): Problem[] {
  const detail = error instanceof Error ? error.stack : String(error);
  return asUserError(error)?.problems ?? [{ message: "this is a bug in devshell; please report it", detail }];
}

export async function buildInBackground(selection: Selection): Promise<void> {
  const files = buildFiles(selection);
  // The terminal that started this process holds the lock until it has written the record.
  const build = await withLock(files.running, async () => readCachedJson<Build>(files.running));
  if (build?.pid !== process.pid) return;
  const log = (line: string): void => unlessFaulty(() => appendFileSync(files.log, `${line}\n`));
  backgroundOutput.nixLine = log;
  backgroundOutput.step = (text) => {
    log(`devshell: ${text}`);
    unlessFaulty(() => writeAtomically(files.step, text));
  };

  let inputs = new Inputs();
  let project: Project | undefined;
  let published = new Map<string, Buffer | undefined>();
  const readSoFar = (): BuildInputs => unlessFaulty(() => buildInputs(inputs, project)) ?? build.inputs;
  // Terminals compare these inputs with the disk, so they must learn of a pin that the build itself writes.
  const publisher = setInterval(() => {
    if ([...inputs.seen].every(([path, bytes]) => published.has(path) && published.get(path) === bytes)) return;
    published = new Map(inputs.seen);
    unlessFaulty(() => writeAtomically(files.running, JSON.stringify({ ...build, inputs: readSoFar() })));
  }, PUBLISH_EVERY_MS);

  let outcome: Pick<Build, "problems" | "refused"> = { problems: [] };
  try {
    await prepareAllowed(selection, trustOf(selection.configFile), {
      onInputs: (each) => {
        inputs = each;
      },
      onProject: (each) => {
        project = each;
        each.context.watchHash();
      },
    });
  } catch (error) {
    outcome = { problems: problemsOf(error), refused: error instanceof NotAllowedError ? error.path : undefined };
  }
  clearInterval(publisher);
  log(`devshell: ${outcome.problems?.[0]?.message ?? "the build is done"}`);
  writeAtomically(files.ended, JSON.stringify({ ...build, ...outcome, inputs: readSoFar() }));
  rmSync(files.running, { force: true });
}
