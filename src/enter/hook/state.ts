// Decides what the shell hook does in a project. These are its states:
//
// | state       | the shell has             | health   | it says            | until                              |
// |-------------|---------------------------|----------|--------------------|------------------------------------|
// | not allowed | nothing                   |          | how to allow it    | `allow`                            |
// | denied      | nothing                   |          |                    | `allow`                            |
// | current     | what the files say        |          |                    | an input changes                   |
// | changed     | the last allowed version  | stale    | which file waits   | `allow`, or the edit is undone     |
// | building    | the last good one, if any | building | that it builds     | the build ends, or a newer edit    |
// | failed      | the last good one, if any | failed   | the error, once    | an input changes, or `reload`      |
// | postponed   | the last good one, if any | failed   | why it did not try | an input changes, or `reload`      |
//
// Any health sets DEVSHELL_STALE. A change that needs Nix leads to "building" by default, to "postponed" with
// `reload = "manual"`, and with `reload = "blocking"` straight to "current" or "failed".

import { NotAllowedError } from "../../config/inputs.ts";
import { NeedsNixError } from "../../nix/run/context.ts";
import type { Built } from "../../project/prepare.ts";
import type { Selection } from "../../project/selection.ts";
import { allowsDisk, trustOf } from "../../trust/state.ts";
import { asUserError, UserError } from "../../ui/errors.ts";
import { inform } from "../../ui/output.ts";
import { Attempt, type HookState, Postponed } from "./attempt.ts";
import { followBuild, startBuild, stopOutdatedBuild, takeEndedBuild, waitForBuild } from "./background.ts";
import { type Build, buildFiles, runningBuild } from "./build-record.ts";

/**
 * Who asks, which decides how long they wait for Nix.
 * - `prompt`: about a second, or to the end if there is no environment to fall back on.
 * - `hurried`: about a second in any case, as the prompt is already on the screen.
 * - `interrupted`: not at all, as the user has just pressed Ctrl-C.
 * - `typed`: to the end, whatever the project's `reload` says.
 */
export type Asker = "prompt" | "hurried" | "interrupted" | "typed";

const PATIENCE_MS = 1000;
const MAX_ROUNDS = 4;

function promptPatience(): number {
  const seconds = Number.parseFloat(process.env.DEVSHELL_PROMPT_WAIT ?? "");
  return seconds >= 0 ? seconds * 1000 : PATIENCE_MS;
}

/** Thrown failures are the caller's to turn into a state. `awaited` is the build that the last round waited for. */
async function decide(attempt: Attempt, selection: Selection, asker: Asker, awaited?: Build): Promise<HookState> {
  const ended = await takeEndedBuild(selection, attempt.trust, awaited);
  const running = runningBuild(buildFiles(selection));
  const inForeground = async (): Promise<HookState> => attempt.succeed(await attempt.prepare(false));
  try {
    return await attempt.succeed(await attempt.prepare(true));
  } catch (error) {
    if (!(error instanceof NeedsNixError)) throw error;
  }
  if (running) return attempt.whileBuilding(running);
  // A typed command tries again, unless it has just seen the build fail.
  const { problems = [], refused } = ended && (asker !== "typed" || awaited) ? ended.build : {};
  if (ended && problems.length > 0) {
    attempt.adoptInputs(ended.build.inputs);
    if (!refused) throw ended.isFirst || asker === "typed" ? new UserError(problems) : new Postponed(problems);
    if (!allowsDisk(attempt.trust)) throw new NotAllowedError(refused);
  }
  if (asker === "typed") return inForeground();
  const reload = await attempt.reloadSetting();
  if (reload === "manual") throw new Postponed({ message: 'a change needs Nix, and reload is "manual"' });
  // Where a build has ended and the cache is still not enough, another in the background would not help.
  if (reload !== "blocking" && !ended) return attempt.whileBuilding(await startBuild(selection, attempt.buildInputs()));
  if (asker === "interrupted") throw new Postponed({ message: "the build was interrupted" });
  return inForeground();
}

async function lookOnce(attempt: Attempt, selection: Selection, asker: Asker, awaited?: Build): Promise<HookState> {
  try {
    await stopOutdatedBuild(selection);
    if (attempt.trust.kind === "unknown" || attempt.trust.kind === "denied") return attempt.stayOut();
    return await decide(attempt, selection, asker, awaited);
  } catch (error) {
    const failure = asUserError(error);
    if (!failure) throw error;
    return attempt.fail(failure);
  }
}

/** Gives false if the build goes on without the asker. */
async function wait(selection: Selection, build: Build, asker: Asker, hasLastGood: boolean): Promise<boolean> {
  if (asker === "interrupted") return false;
  const waitsToEnd = asker === "typed" || (asker === "prompt" && !hasLastGood);
  const deadline = waitsToEnd ? Number.POSITIVE_INFINITY : build.startedAt + promptPatience();
  if (await waitForBuild(selection, build, Math.min(deadline, build.startedAt + PATIENCE_MS))) return true;
  if (Date.now() >= deadline) return false;
  inform("building the environment; Ctrl-C moves the build to the background");
  return followBuild(selection, build, deadline);
}

/** Builds the allowed version if that takes it. */
export async function hookState(selection: Selection, asker: Asker): Promise<HookState> {
  let awaited: Build | undefined;
  for (let round = 1; ; round++) {
    const attempt = new Attempt(selection);
    const state = await lookOnce(attempt, selection, asker, awaited);
    const { building, script } = state;
    if (round === MAX_ROUNDS) return state;
    if (building && !(await wait(selection, building, asker, !!script.entry))) return state;
    // A first build writes devshell.lock and updates the trust record. The checks taken before it are then out of
    // date, so try again. A failure is not tried again: its script is out of date too, so the next prompt asks.
    if (!building && (state.failure || !attempt.isOutdated())) return state;
    awaited = building ?? awaited;
  }
}

/** The same for a project that is allowed as it stands and needs no Nix; undefined for any other. */
export async function readyHookState(selection: Selection, built?: Built): Promise<HookState | undefined> {
  if (!allowsDisk(trustOf(selection.configFile))) return undefined;
  try {
    const attempt = new Attempt(selection);
    return await attempt.succeed(built && attempt.adopt(built) ? built : await attempt.prepare(true));
  } catch (error) {
    if (error instanceof NeedsNixError || asUserError(error)) return undefined;
    throw error;
  }
}
