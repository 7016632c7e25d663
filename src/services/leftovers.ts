// Stops the processes that a killed supervisor left running.

import { findHostProgram } from "../host/environment.ts";
import { statIfPresent } from "../host/files.ts";
import { Family } from "./family.ts";
import { logPath } from "./log-file.ts";
import { Output } from "./output.ts";
import { forget, hasLeftovers, type Run, type RunState, readRuns } from "./state.ts";
import { stopService } from "./stop.ts";
import { ChangeNotifier } from "./waiting.ts";

/** A bash in the environment that the services were started in, or as near to that as the cache still allows. */
function shellOf({ environment, root, bash }: RunState): string[] {
  const entrypoint = `${environment}/entrypoint`;
  if (statIfPresent(entrypoint)) return [entrypoint, "--prj-root", root, "--skip-steps", "--", bash];
  return ["/usr/bin/env", `PRJ_ROOT=${root}`, findHostProgram("bash") ?? bash];
}

/** Stops what the runs before this one left behind, by their own definitions. Returns false where something survived. */
export async function stopLeftovers(
  { folder, number }: Run,
  tell: (line: string) => void,
  isUrgent: () => boolean = () => false,
): Promise<boolean> {
  let allGone = true;
  for (const run of readRuns(folder).filter((earlier) => earlier.number < number)) {
    const { state } = run;
    if (state && hasLeftovers(run)) {
      tell(`stopping what an earlier run of \`${state.name}\` left behind`);
      for (const { name, setup, stop, mark, processes, environment = state.environment } of state.services
        .filter((one) => one.needsStopping)
        .reverse()) {
        const output = new Output(logPath(folder, name), "");
        const launch = {
          shell: shellOf({ ...state, environment }),
          setup,
          family: new Family(mark, processes),
          read: output.read.bind(output),
          pipeBeside: logPath(folder, name),
        };
        const note = (text: string): void => tell(`${name}: ${text}`);
        if (!(await stopService(stop, { launch, changes: new ChangeNotifier(), note, isUrgent }))) allGone = false;
        output.note("stopped after its supervisor had gone");
        output.close();
      }
    }
    if (allGone) forget(run);
  }
  return allGone;
}
