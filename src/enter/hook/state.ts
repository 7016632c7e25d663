import { rmSync } from "node:fs";
import { basename } from "node:path";
import { projectState } from "../../cache/layout.ts";
import { dotenvPath } from "../../config/dotenv/files.ts";
import { Inputs, NotAllowedError } from "../../config/inputs.ts";
import { dotenvCode, type Entry } from "../../environment/launch.ts";
import { type Environment, readEnvironment, USED_MARK } from "../../environment/manifest.ts";
import { installHooksOnEntry } from "../../git-hooks/on-entry.ts";
import { baseEnvironment } from "../../host/environment.ts";
import { readIfPresent, writeAtomically } from "../../host/files.ts";
import { hashData } from "../../host/hash.ts";
import { NeedsNixError } from "../../nix/run/context.ts";
import { prepareAllowed, withAllowedNames } from "../../project/allowed.ts";
import { readDotenv } from "../../project/dotenv.ts";
import { trustNotice } from "../../project/notices.ts";
import { openProject, type Project } from "../../project/open.ts";
import { pointAt } from "../../project/prepare.ts";
import { currentPointer, type Selection, shellSuffix } from "../../project/selection.ts";
import { watchedPaths } from "../../project/watched.ts";
import type { Check, HookScript } from "../../shell/hook-script.ts";
import { fromHome } from "../../shell/setup.ts";
import { allowsDisk, type Trust, trustOf } from "../../trust/state.ts";
import { asUserError, UserError, unlessFaulty } from "../../ui/errors.ts";
import { escapeControls } from "../../ui/output.ts";
import { RELOAD_MARK } from "../direnv.ts";
import { Checks } from "./checks.ts";

/** `needed`: unless the project reloads by hand. `interrupted`: not at all, as the user has just stopped it. */
export type NixUse = "needed" | "always" | "interrupted";

export interface HookState {
  script: HookScript;
  /** False where the script holds dotenv values, or is not worth keeping. */
  cacheable: boolean;
  failure?: UserError;
}

/** The project is out of date for a reason that needs no error message. */
class Postponed extends UserError {}

const DOTENV_NAME = /\/\.env(\.[^/]*)?$|\.env$/;
const MAX_ROUNDS = 3;

function goodPointer(selection: Selection): string {
  return projectState(selection.folder, `good-${shellSuffix(selection)}`);
}

/** Holds the reason while the hook keeps the last good environment. */
export function failureNote(selection: Selection): string {
  return projectState(selection.folder, `failure-${shellSuffix(selection)}`);
}

function entryScript(entry: Entry, watchHash: string): HookScript["entry"] {
  const { environment, root } = entry;
  const code = dotenvCode(entry.dotenv);
  const reloaded = readIfPresent(projectState(root, RELOAD_MARK))?.toString();
  const id = `${hashData([environment.dir, root, code, reloaded])}-${watchHash}`;
  return { id, environment, dotenvCode: code, usedFile: `${environment.dir}/${USED_MARK}` };
}

function lastGoodEntry(selection: Selection, trust: Trust): Entry | undefined {
  const dir = unlessFaulty(() => readIfPresent(goodPointer(selection))?.toString());
  const environment = dir ? readEnvironment(dir) : undefined;
  if (!environment) return undefined;
  const dotenv = unlessFaulty(() => readDotenv(selection.root, environment.dotenv)) ?? [];
  return withAllowedNames({ environment, root: selection.root, dotenv }, trust).entry;
}

class Attempt {
  private readonly checks: Checks;
  private readonly trust: Trust;
  private readonly always: Check[];
  private readonly records: Check[];
  private inputs = new Inputs();
  private project?: Project;
  /** Taken before the build, so that an edit made during it is noticed afterwards. */
  private watched: Check[] = [];

  constructor(private readonly selection: Selection) {
    this.checks = new Checks(selection.folder);
    this.always = this.checks.binary();
    this.trust = trustOf(selection.configFile);
    this.records = this.trust.records.flatMap((path) => this.checks.time(path));
  }

  isOutdated(): boolean {
    return this.checks.isOutdated();
  }

  private fileChecks(): Check[] {
    const { trust } = this;
    const files = trust.kind === "always" ? this.inputs.seen : trust.kind === "allowed" ? trust.files : trust.compared;
    const settled = allowsDisk(trust);
    const contents = [...files].flatMap(([path, bytes]) => this.checks.content(path, bytes));
    return [...this.always, ...contents, ...this.watched, ...(settled ? [] : this.records)];
  }

  private entryChecks(environment?: Environment): Check[] {
    const needed = environment ? [environment.dir, environment.tree, ...environment.roots] : [];
    return [
      { kind: "override", value: baseEnvironment().DEVSHELL_NIXPKGS ?? "" },
      ...this.records,
      ...needed.map((path): Check => ({ kind: "present", path })),
    ];
  }

  private watch(project: Project): void {
    const { config, plan, selection } = project;
    const dotenv = plan.dotenv.map((file) => dotenvPath(selection.root, file));
    const paths = [...new Set([...watchedPaths(config.watch).map(({ path }) => path), ...dotenv])];
    // A script that is cached must not hold what may be another shell's dotenv file.
    const mayBeSecret = (path: string): boolean => dotenv.length === 0 && DOTENV_NAME.test(path);
    this.project = project;
    this.watched = paths.flatMap((path) => (mayBeSecret(path) ? this.checks.time(path) : this.checks.current(path)));
  }

  private async build(nix: NixUse): ReturnType<typeof prepareAllowed> {
    const { selection, trust } = this;
    const attempt = (withoutNix: boolean): ReturnType<typeof prepareAllowed> =>
      prepareAllowed(selection, trust, {
        withoutNix,
        onInputs: (inputs) => {
          this.inputs = inputs;
        },
        onProject: (project) => this.watch(project),
      });
    if (nix === "always") return attempt(false);
    try {
      return await attempt(true);
    } catch (error) {
      if (!(error instanceof NeedsNixError)) throw error;
      if (nix === "interrupted") throw new Postponed({ message: "the build was interrupted" });
      const { config } =
        this.project ?? (await openProject(selection, { inputs: this.inputs, evaluateModules: false }));
      if (config.reload === "manual") throw new Postponed({ message: 'a change needs Nix, and reload is "manual"' });
      return attempt(false);
    }
  }

  async succeed(nix: NixUse): Promise<HookState> {
    const { selection, trust, checks } = this;
    const { built, entry, withheld } = await this.build(nix);
    const { environment, project } = built;
    const gitFiles = (await installHooksOnEntry(built)).flatMap((path) => checks.current(path));
    pointAt(goodPointer(selection), environment);
    rmSync(failureNote(selection), { force: true });
    const notice = trustNotice(trust, withheld);
    const script: HookScript = {
      atEveryPrompt: [...this.fileChecks(), { kind: "present", path: environment.dir }],
      onEntry: [...this.entryChecks(environment), ...gitFiles],
      entry: entryScript(entry, project.context.watchHash()),
      health: notice ? "stale" : undefined,
      notice,
    };
    return { script, cacheable: environment.dotenv.length === 0 };
  }

  private fail(failure: UserError): HookState {
    const { selection, trust, checks } = this;
    const good = lastGoodEntry(selection, trust);
    const [first] = failure.problems;
    const place = first?.origin ? ` (${basename(first.origin.file)}:${first.origin.line})` : "";
    const reason = escapeControls(`${first?.message}${place}`).replaceAll("\n", " ");
    unlessFaulty(() => writeAtomically(failureNote(selection), reason));
    const outcome = good ? "keeping the last good environment" : "cannot load the project";
    const remedy =
      failure instanceof NotAllowedError ? "`devshell allow` accepts it" : "a change or `devshell reload` tries again";
    const script: HookScript = {
      // A typed command that gets further than the hook did moves the pointer.
      atEveryPrompt: [...this.fileChecks(), ...checks.current(currentPointer(selection))],
      onEntry: this.entryChecks(good?.environment),
      entry: good && entryScript(good, "unknown"),
      health: "failed",
      notice: `${outcome}: ${reason}; ${remedy}`,
    };
    const hasSecrets = [this.project?.plan, good?.environment].some((each) => each?.dotenv.length);
    const isExplained = failure instanceof Postponed || failure instanceof NotAllowedError;
    return { script, cacheable: !hasSecrets, failure: isExplained ? undefined : failure };
  }

  async run(nix: NixUse): Promise<HookState> {
    const { kind } = this.trust;
    if (kind === "unknown" || kind === "denied") {
      const notice = `${escapeControls(fromHome(this.selection.configFile)).replaceAll("\n", " ")} is not allowed yet; read it, then run \`devshell allow\``;
      const script: HookScript = {
        atEveryPrompt: this.fileChecks(),
        onEntry: [],
        notice: kind === "unknown" ? notice : undefined,
      };
      return { script, cacheable: kind === "denied" };
    }
    try {
      return await this.succeed(nix);
    } catch (error) {
      const failure = asUserError(error);
      if (!failure) throw error;
      return this.fail(failure);
    }
  }
}

/** Decides what the shell hook does in a project, and builds the allowed version if that takes it. */
export async function hookState(selection: Selection, nix: NixUse): Promise<HookState> {
  for (let round = 1; ; round++) {
    const attempt = new Attempt(selection);
    const state = await attempt.run(nix);
    // Writing a pin changes the lock and the trust record under the attempt's own feet.
    if (!attempt.isOutdated() || round === MAX_ROUNDS) return state;
  }
}

/** The same for a project that is allowed as it stands and needs no Nix; undefined for any other. */
export async function readyHookState(selection: Selection): Promise<HookState | undefined> {
  if (!allowsDisk(trustOf(selection.configFile))) return undefined;
  try {
    return await new Attempt(selection).succeed("interrupted");
  } catch (error) {
    if (asUserError(error)) return undefined;
    throw error;
  }
}
