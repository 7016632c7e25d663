// Runs a tracked startup step, when a shell could not tell by itself that it is done.
import { SETTLING_MS } from "../cache/file-set.ts";
import { Observer } from "../cache/observations.ts";
import { dotenvPath } from "../config/dotenv/files.ts";
import { readEnvironment } from "../environment/manifest.ts";
import { type StepCall, stepCall } from "../environment/step-record.ts";
import { filesHold, filesOf, isUpToDate, type TaskRecord, writeRecord } from "../environment/task-record.ts";
import { trackedStepPath } from "../environment/tracked-steps.ts";
import { makeDataFolder } from "../host/data-folder.ts";
import type { Variables } from "../host/environment.ts";
import { isInBorrowedHome, refuseWriteInBorrowedHome } from "../host/other-user.ts";
import { UserError, unlessFaulty } from "../ui/errors.ts";
import { isTerminal } from "../ui/output.ts";
import { runInForeground } from "./foreground.ts";
import { writeQuickCheck } from "./quick-check.ts";
import { runUnlessUpToDate } from "./runner.ts";

const PARENT_POLL_MS = 50;

/** A signal to `devshell run` reaches only the bash that is entering. The step must not go on without that. */
function endWithParent(): void {
  const parent = process.ppid;
  const timer = setInterval(() => {
    if (process.ppid === parent) return;
    clearInterval(timer);
    process.kill(process.pid, "SIGTERM");
  }, PARENT_POLL_MS);
}

/** Gives the step's exit code. */
export async function runTrackedStep(dir: string, name: string, root: string): Promise<number> {
  endWithParent();
  const environment = readEnvironment(dir);
  const index = environment?.trackedSteps.findIndex((step) => step.name === name) ?? -1;
  const step = environment?.trackedSteps[index];
  if (!environment || !step)
    throw new UserError({ message: "the environment is no longer in the cache", help: "run `devshell reload`" });
  const currentCall = (): StepCall => stepCall(step, root, dir, process.env as Variables);
  const call = currentCall();
  unlessFaulty(() => makeDataFolder(step.dataFolder ? call.root : root, call.dataFolder));

  const onDone = async (record: TaskRecord): Promise<void> => {
    const { success } = record;
    if (!success || isInBorrowedHome(call.folder)) return;
    // The shells go by times, and a file that was written just now could be written again and keep its time.
    if (!filesHold(filesOf(call), success, new Observer(), false)) await Bun.sleep(SETTLING_MS.fine + 1);
    const stillHolds = (): boolean => {
      const observer = new Observer();
      if (!isUpToDate(currentCall(), success, observer, true)) return false;
      if (observer.restamped) writeRecord(call.folder, record);
      return true;
    };
    const dotenvPaths = environment.dotenv.map((file) => dotenvPath(root, file));
    unlessFaulty(() => writeQuickCheck(call, success, dotenvPaths, stillHolds));
  };
  const argv = [...environment.launcher.slice(0, -1), `${dir}/${trackedStepPath(index)}`];
  const ending = await runUnlessUpToDate({
    ...call,
    label: `the step "${step.name}"`,
    // Piped input is for the user's command.
    start(onStart) {
      // Such a step installs something, which the project's owner could then not replace.
      refuseWriteInBorrowedHome(root);
      return runInForeground(argv, { cwd: root, stdio: [isTerminal(0) ? "inherit" : "ignore", 2, 2], onStart });
    },
    // A step of the top that calls one of the top's commands from a part would otherwise start itself.
    whenNested: async () => ({ code: 0 }),
    onDone,
  });
  return ending === "skipped" ? 0 : ending.code;
}
