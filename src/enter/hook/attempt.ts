// One try by the shell hook to get a project's environment. `state.ts` decides what follows from it.

import { rmSync } from "node:fs";
import { gitHooksOnEntry } from "../../advice/git-hook-reminder.ts";
import { projectState } from "../../cache/layout.ts";
import { dotenvPath } from "../../config/dotenv/files.ts";
import { ENVRC_NAME, isBare, mainFile } from "../../config/find.ts";
import { Inputs, NotAllowedError, sameContent } from "../../config/inputs.ts";
import type { Entry } from "../../environment/launch.ts";
import type { Environment } from "../../environment/manifest.ts";
import { baseEnvironment } from "../../host/environment.ts";
import { writeAtomically } from "../../host/files.ts";
import { replacesEnvrc } from "../../interop/direnv/rival.ts";
import { allowedEntryOf, prepareAllowed } from "../../project/allowed.ts";
import { changedNotice, trustNotice } from "../../project/notices.ts";
import { openProject, type Project } from "../../project/open.ts";
import type { Built } from "../../project/prepare.ts";
import { currentPointer, type Selection, shellSuffix } from "../../project/selection.ts";
import { watchedPaths, watchHash } from "../../project/watched.ts";
import type { Check } from "../../shell/checks.ts";
import type { HookScript } from "../../shell/hook-script.ts";
import { allowsDisk, earlierFiles, type Trust, trustOf } from "../../trust/state.ts";
import { UserError, unlessFaulty } from "../../ui/errors.ts";
import { followedFolders } from "../launchers/folder.ts";
import { type Build, type BuildInputs, buildFiles, buildInputs } from "./build-record.ts";
import { Checks } from "./checks.ts";
import { defaultMotd, lastGoodEntry, lastGoodEnvironment, rememberAsGood, scriptEntry } from "./entry.ts";
import { buildingNotice, failureNotice, notAllowedNotice, reasonOf } from "./notices.ts";

export interface HookState {
  script: HookScript;
  /** False where the script is not worth keeping, or its checks hold a secret. */
  cacheable: boolean;
  /** The project is not allowed, or is denied. */
  staysOut?: boolean;
  /** For the caller to show. */
  failure?: UserError;
  /** Set where the version in force was built. */
  entry?: Entry;
  /** The build that runs in the background. */
  building?: Build;
}

/** The project is out of date for a reason that needs no error message, or whose message has been shown. */
export class Postponed extends UserError {}

/** Holds the reason while the hook keeps the last good environment. */
export function failureNote(selection: Selection): string {
  return projectState(selection.folder, `failure-${shellSuffix(selection)}`);
}

/** One look at a project. It collects what it reads, and gives a script that holds for as long as that is unchanged. */
export class Attempt {
  readonly trust: Trust;
  private readonly checks: Checks;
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
    const { trust, inputs, checks } = this;
    const allowed = "files" in trust ? trust.files : new Map();
    const files = new Map([
      ...(trust.kind === "allowed" ? trust.files : []),
      ...[...inputs.seen].filter(([path]) => !allowed.has(path)),
      ...trust.compared,
    ]);
    const unreadable = trust.kind === "changed" ? [...allowed.keys()].filter((path) => !files.has(path)) : [];
    return [
      ...this.always,
      ...unreadable.flatMap((path) => checks.time(path)),
      ...[...files].flatMap(([path, bytes]) => checks.content(path, bytes)),
      ...[...inputs.watched].flatMap(([path, by]) => checks[by](path)),
      ...this.watched,
      ...(allowsDisk(trust) ? [] : this.records),
    ];
  }

  private entryChecks(environment?: Environment): Check[] {
    const needed = environment ? [environment.dir, environment.tree, ...environment.roots] : [];
    return [
      { kind: "override", value: baseEnvironment().DEVSHELL_NIXPKGS ?? "" },
      ...this.records,
      ...needed.map((path): Check => ({ kind: "present", path })),
    ];
  }

  private dotenvChecks({ dotenv }: Pick<Environment, "dotenv">): Check[] {
    return dotenv.flatMap((file) => this.checks.time(dotenvPath(this.selection.root, file)));
  }

  private watch(project: Project): void {
    const { watch, dotenv } = project.config;
    const paths = watchedPaths(watch).flatMap(({ path }) => this.checks.watched(path, dotenv));
    this.project = project;
    this.watched = [...paths, ...this.dotenvChecks(project.plan)];
  }

  /** The version that is in force. Without Nix it throws `NeedsNixError` where the cache is not enough. */
  async prepare(withoutNix: boolean): Promise<Built> {
    const { built } = await prepareAllowed(this.selection, this.trust, {
      withoutNix,
      onInputs: (inputs) => {
        this.inputs = inputs;
      },
      onProject: (project) => this.watch(project),
    });
    return built;
  }

  /** Takes over what a typed command has built, if that is the version in force and still up to date. */
  adopt({ project }: Built): boolean {
    const { trust } = this;
    const isAllowed = ([path, bytes]: [string, Buffer | undefined]): boolean =>
      trust.kind === "always" ||
      (trust.kind === "allowed" && trust.files.has(path) && sameContent(trust.files.get(path), bytes));
    if (![...project.inputs.seen].every(isAllowed)) return false;
    this.inputs = project.inputs;
    this.watch(project);
    return project.context.watchHash() === watchHash(project.config.watch);
  }

  /** Watches what a background build has read, which may be more than the cache alone led to. */
  adoptInputs({ hashes, watched }: BuildInputs): void {
    const more = Object.keys(hashes).filter((path) => !this.inputs.seen.has(path));
    for (const [path, by] of [...watched, ...more.map((each) => [each, "time"] as const)])
      this.inputs.watched.set(path, by);
  }

  buildInputs(): BuildInputs {
    return buildInputs(this.inputs, this.project);
  }

  async reloadSetting(): Promise<Project["config"]["reload"]> {
    const { selection, inputs } = this;
    return (this.project ?? (await openProject(selection, { inputs, evaluateModules: false }))).config.reload;
  }

  private state(script: Omit<HookScript, "root">): HookState {
    const { selection, project, checks } = this;
    const facts = { root: selection.root, replacesEnvrc: project && unlessFaulty(() => replacesEnvrc(project)) };
    return { script: { ...script, ...facts }, cacheable: !checks.holdsSecrets };
  }

  stayOut(): HookState {
    const { selection, trust } = this;
    // Another tool's project is none of our business until it has been allowed, here or in another work tree.
    const isStranger = isBare(selection.configFile) && !(earlierFiles(trust) && mainFile(selection.configFile));
    const isSilent = trust.kind === "denied" || isStranger;
    const notice = isSilent ? undefined : notAllowedNotice(selection, trust);
    const state = this.state({ atEveryPrompt: this.fileChecks(), onEntry: [], notice });
    return { ...state, staysOut: true, cacheable: state.cacheable && trust.kind === "denied" };
  }

  async succeed(built: Built): Promise<HookState> {
    const { selection, trust, checks } = this;
    const { environment, project } = built;
    const { entry, withheld } = allowedEntryOf(built, trust);
    const git = await gitHooksOnEntry(built);
    const gitFiles = [
      ...git.watched.flatMap((path) => checks.current(path)),
      ...git.timed.flatMap((path) => checks.time(path)),
    ];
    const motd = defaultMotd(built);
    rememberAsGood(selection, environment, motd);
    rmSync(failureNote(selection), { force: true });
    const notice = trustNotice(selection, trust, withheld);
    const state = this.state({
      atEveryPrompt: [
        ...this.fileChecks(),
        { kind: "present", path: environment.dir },
        ...followedFolders(selection).flatMap((path) => checks.time(path)),
      ],
      onEntry: [...this.entryChecks(environment), ...gitFiles, ...checks.time(`${selection.folder}/${ENVRC_NAME}`)],
      entry: scriptEntry(entry, project.context.watchHash(), motd),
      health: notice ? "stale" : undefined,
      notice: notice ?? git.notice,
    });
    return { ...state, entry };
  }

  private keepingLastGood(until: Check[]): Pick<HookScript, "atEveryPrompt" | "onEntry" | "entry"> {
    const good = lastGoodEnvironment(this.selection);
    return {
      atEveryPrompt: [...this.fileChecks(), ...until],
      onEntry: [...this.entryChecks(good), ...(good ? this.dotenvChecks(good) : [])],
      entry: good && lastGoodEntry(this.selection, good, this.trust),
    };
  }

  whileBuilding(build: Build): HookState {
    const script = this.keepingLastGood([
      { kind: "present", path: buildFiles(this.selection).running },
      { kind: "running", pid: build.pid },
    ]);
    const state = this.state({ ...script, health: "building", notice: buildingNotice(!!script.entry) });
    return { ...state, cacheable: false, building: build };
  }

  fail(failure: UserError): HookState {
    const { selection, checks } = this;
    // A typed command that gets further than the hook did moves this pointer.
    const script = this.keepingLastGood(checks.current(currentPointer(selection)));
    const reason = reasonOf(failure);
    unlessFaulty(() => writeAtomically(failureNote(selection), reason));
    const waitsForAllow = failure instanceof NotAllowedError;
    const isExplained = waitsForAllow || failure instanceof Postponed;
    const state = this.state({
      ...script,
      health: "failed",
      notice: changedNotice(selection, this.trust) ?? failureNotice(!!script.entry, reason, waitsForAllow),
      afterError: isExplained ? undefined : { shell: process.ppid, notice: failureNotice(!!script.entry) },
    });
    return { ...state, failure: isExplained ? undefined : failure };
  }
}
