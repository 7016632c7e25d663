// Records one evaluation. Before it, this decides whether Nix may start; after it, whether what it read may be used.

import { realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { Observer, UNSETTLED } from "../../cache/observations.ts";
import { CONFIG_NAME, LOCK_NAME } from "../../config/find.ts";
import { MAX_INPUT_BYTES } from "../../config/inputs.ts";
import { baseEnvironment, type Variables } from "../../host/environment.ts";
import { isInside, readIfPresent, statIfPresent, unlessMissing } from "../../host/files.ts";
import { homeFolder } from "../../host/folders.ts";
import { workTreeAround } from "../../host/git.ts";
import { contentHash, hashBytes } from "../../host/hash.ts";
import { requireCheckedInputs } from "../../trust/in-force.ts";
import { filesIn, nixFilesIn } from "../../trust/known.ts";
import { UserError, unlessFaulty } from "../../ui/errors.ts";
import { displayPath } from "../../ui/report.ts";
import { type PrivatePlaces, privatePathsIn } from "../flake/private-files.ts";
import { userSettings } from "../run/user-settings.ts";
import { sourcesFolder } from "../sources/unpacked.ts";
import type { Fact } from "./fact.ts";
import { linkIntoStore, type Read, type Reads, readsOf } from "./facts.ts";
import { type Evaluator, forgetProof, type Proof, proofOf } from "./probe.ts";
import { adoptTrace, policyOf, type Role, saveTrace, type TracedInput, type TraceUser } from "./trace.ts";

export interface RecordingOptions {
  program: Evaluator;
  /** Folders whose files are not the project's, such as a checkout of nixpkgs. */
  foreign?: string[];
  /** False where no file of the project can be evaluated. */
  usesProject: boolean;
  /** Variables that devshell sets for Nix, so the caller's values do not count. */
  env?: Variables;
  /** Nix can read nothing but the flake. */
  isPure?: boolean;
}

export interface Recorded {
  /** For `TracedCache`. */
  trace: string;
  /** The same without the project's files, for results in which they had no part. */
  sharedTrace: string;
  copies: Reads["copies"];
  /** A file that changed while Nix was reading, so that the result may be of either version. */
  unsettled?: string;
}

const MAX_ATTEMPTS = 3;
/** More would not fit on Nix's command line. */
const MAX_GUARD_HASHES = 1500;
/** Nix's default for `tarball-ttl`. */
const DOWNLOAD_SECONDS = 3600;

/** `self ? rev` and `self.rev or …` tell a clean work tree from a dirty one without using a value that could log it. */
const TESTS_FOR_REVISION =
  /\?\s*"?(rev|shortRev|revCount|dirtyRev|dirtyShortRev)\b|hasAttr\s*"(dirty|short)?\w*[rR]ev|\.(rev|shortRev|revCount|dirtyRev|dirtyShortRev)\s+or\b/;

/** The user's own nixpkgs and its settings, which the project's trust does not cover. */
function usersFolders(): string[] {
  const { NIX_PATH = "", DEVSHELL_NIXPKGS = "", NIXPKGS_CONFIG = "" } = baseEnvironment();
  const own = [".config/nixpkgs", ".nixpkgs", ".nix-defexpr"].map((name) => join(homeFolder(), name));
  const searched = NIX_PATH.split(":").map((entry) => entry.replace(/^[^/=]*=/, ""));
  return [...own, ...searched, DEVSHELL_NIXPKGS, NIXPKGS_CONFIG, "/etc/nix"]
    .filter((path) => path.startsWith("/"))
    .flatMap((path) => [resolve(path), unlessMissing(() => realpathSync(path)) ?? path]);
}

function distinct(reads: readonly Read[]): Read[] {
  const byKey = new Map<string, Read>();
  for (const read of reads) {
    const key = `${read.kind} ${read.git}\0${read.subject}`;
    const { isCode, isSource = false, readAt } = byKey.get(key) ?? read;
    byKey.set(key, {
      ...read,
      isCode: isCode || read.isCode,
      isSource: isSource && read.isSource,
      readAt: readAt ?? read.readAt,
    });
  }
  return [...byKey.values()];
}

type RecordingUser = TraceUser & PrivatePlaces;

/** devshell's own files are allowed in any case, and no dotenv value may reach a trust record. */
function readableFilesIn(top: string, user: RecordingUser): string[] {
  const hidden = privatePathsIn(top, user);
  return filesIn(top).filter(
    (path) => ![CONFIG_NAME, LOCK_NAME].includes(basename(path)) && !hidden.some((each) => isInside(each, path)),
  );
}

export class Recording {
  private readonly started = Date.now();
  /** The project's folder and its repository. */
  private readonly own: string[];
  private readonly foreign: string[];
  private readonly repository?: string;
  /** Every file of the project, once the log cannot be relied on to name those that Nix reads. */
  private assumed?: string[];

  /** Throws `NotAllowedError` where nobody typed the command and Nix could meet code that was not allowed. */
  static async start(user: RecordingUser, options: RecordingOptions): Promise<Recording> {
    if (!options.usesProject) return new Recording(user, options);
    requireCheckedInputs(user.inputs);
    user.inputs.requireDiskIsAllowed();
    if (user.folder) policyOf(user)?.requireKnown(nixFilesIn(user.folder));
    const proof = await proofOf(options.program);
    const recording = new Recording(user, options, proof);
    if (proof.missed) recording.assumeEverythingIsRead();
    return recording;
  }

  private constructor(
    private readonly user: RecordingUser,
    private readonly options: RecordingOptions,
    private readonly proof?: Proof,
  ) {
    const { folder } = user;
    const { foreign = [], usesProject } = options;
    const repository = folder && workTreeAround(folder);
    // A home folder that is a repository holds far more than this project.
    if (usesProject && repository && repository !== homeFolder()) this.repository = repository;
    this.own = folder && usesProject ? [folder, this.repository ?? folder] : [];
    const isApart = (path: string): boolean => !folder || !(isInside(path, folder) || isInside(folder, path));
    this.foreign = [...usersFolders().filter(isApart), ...foreign.filter((path) => !isInside(path, folder ?? ""))];
  }

  /** Flags for every Nix command that evaluates or copies the project. */
  get flags(): string[] {
    return this.proof?.flags ?? [];
  }

  isObserved(): boolean {
    return !this.assumed;
  }

  /** The safe way, in which every file of the project is an input. Throws where one needs `allow` and lacks it. */
  assumeEverythingIsRead(): void {
    const [, top] = this.own;
    this.assumed ??= top ? readableFilesIn(top, this.user) : [];
    if (top) policyOf(this.user)?.requireKnown(this.assumed);
  }

  /** Call after an observed evaluation has succeeded. Its log must come from the Nix that gave the proof. */
  checkLog(facts: readonly Fact[]): void {
    const [, version] = facts.find(([kind]) => kind === "start") ?? [];
    const isAnother = this.proof && version !== this.proof.version;
    if (isAnother) forgetProof(this.options.program);
    if (isAnother || !version) this.assumeEverythingIsRead();
  }

  /** Whether nobody typed the command, and Nix may come upon files of the project that are not allowed. */
  isRestricted(): boolean {
    return this.own.length > 0 && this.isObserved() && policyOf(this.user) !== undefined;
  }

  /** The data that `observer.nix` takes. */
  instructions(): Record<string, unknown> {
    const hashes = this.own.length > 0 ? policyOf(this.user)?.allowedHashes() : undefined;
    const guard = hashes &&
      hashes.length <= MAX_GUARD_HASHES && {
        folders: this.own,
        except: [...this.foreign, sourcesFolder()],
        hashes: Object.fromEntries(hashes.map((hash) => [hash, 1])),
      };
    return { observes: true, guard: guard || null };
  }

  private roleOf({ kind, subject, isCode, isSource }: Read): Role {
    if (isSource) return "source";
    if (kind === "variable" || this.own.length === 0 || this.foreign.some((folder) => isInside(folder, subject)))
      return "foreign";
    const stats = unlessFaulty(() => statIfPresent(subject));
    // Nix code needs `allow` wherever it lies. Data outside the project is the user's own.
    if (!this.own.some((folder) => isInside(folder, subject)) && !(isCode && stats)) return "foreign";
    if (kind !== "file") return "watched";
    if (!stats) return "trusted";
    return !stats.isFile() ? "foreign" : stats.size > MAX_INPUT_BYTES ? "source" : "trusted";
  }

  /** What follows from the reads, though no builtin logged it. */
  private implied({ dependencies, sources }: Reads): Read[] {
    const ownCode = dependencies.filter((read) => read.isCode && read.readAt);
    const testsRevision = (top: string): boolean =>
      ownCode.some(
        ({ subject }) =>
          isInside(top, subject) &&
          TESTS_FOR_REVISION.test(unlessFaulty(() => readIfPresent(subject))?.toString() ?? ""),
      );
    const awaited = dependencies.filter(
      (read) =>
        read.kind === "entry" &&
        read.subject.endsWith(".nix") &&
        this.roleOf(read) === "watched" &&
        !statIfPresent(read.subject),
    );
    const imported = dependencies.filter(
      ({ isCode, readAt, subject }) => isCode && !readAt && !this.foreign.some((folder) => isInside(folder, subject)),
    );
    return [
      // The paths in a Nix file start where its links lead, so an equal file in another folder can mean something else.
      ...imported.map(({ subject }): Read => ({ kind: "entry", subject })),
      // Code that imports a file only if it exists must not run one that a branch adds.
      ...awaited.map(({ subject }): Read => ({ kind: "file", subject })),
      ...[...sources.values()]
        .filter(({ top, inGit }) => inGit && testsRevision(top))
        .map(({ top }): Read => ({ kind: "dirty", subject: top, isSource: true })),
    ];
  }

  private observe(reads: Reads): TracedInput[] {
    const [observer, links] = [new Observer(), new Map<string, string | undefined>()];
    const shortened = [...reads.dependencies, ...this.implied(reads)].flatMap((read): Read[] => {
      if (read.kind === "variable") return read.subject in (this.options.env ?? {}) ? [] : [read];
      const link = this.roleOf(read) === "foreign" && unlessFaulty(() => linkIntoStore(dirname(read.subject), links));
      return [link ? { kind: "entry", subject: link } : read];
    });
    return distinct(shortened).map((read) => {
      const { kind, subject, git, readAt } = read;
      const input = { ...observer.observe({ kind, subject, git }, this.started), role: this.roleOf(read) };
      // A copy of another commit, or of a file that has changed since, is not what the disk shows to the user.
      const copied = input.role === "trusted" && readAt ? unlessFaulty(() => readIfPresent(readAt)) : undefined;
      return copied && hashBytes(copied) !== input.digest ? { ...input, stamp: UNSETTLED, digest: UNSETTLED } : input;
    });
  }

  /**
   * Makes what the evaluation read inputs of the project. Call it after a failure too, so that the cause is watched.
   * `result` is the text of what it gave. Throws `NotAllowedError` where that must not be built.
   */
  finish(facts: readonly Fact[], result: string, more: readonly Read[] = []): Recorded {
    if (facts.some(([kind]) => kind === "unobserved")) this.assumeEverythingIsRead();
    const reads = readsOf(facts, { result, since: this.started, repository: this.repository });
    const assumed = (this.assumed ?? []).map((subject): Read => ({ kind: "file", subject }));
    reads.dependencies = [...reads.dependencies, ...more, ...assumed];
    // It may also have read variables, and files that git ignores or that lie outside the project.
    reads.isUnknown ||= !this.isObserved() && !this.options.isPure;
    const inputs = this.observe(reads);
    const { folder } = this.user;
    // `develop` promises what Nix would give, while a project is entered too often to ask each time.
    const seconds = reads.isUnknown || !folder ? 0 : Number(userSettings()["tarball-ttl"] ?? DOWNLOAD_SECONDS);
    const expires = reads.isUnknown || reads.downloads ? this.started + (seconds || 0) * 1000 : undefined;
    const trace = saveTrace({ inputs, expires });
    const foreign = inputs.filter(({ role }) => role === "foreign");
    const sharedTrace = foreign.length === inputs.length ? trace : saveTrace({ inputs: foreign });
    const trusted = inputs.filter(({ role }) => role === "trusted");
    if (trusted.length > 0) policyOf(this.user)?.require(trusted.map(({ subject }) => subject));
    adoptTrace(trace, { inputs, expires }, this.user);
    const unsettled = trusted.find(
      ({ subject, digest }) =>
        digest === UNSETTLED || (this.user.inputs.allowed && digest !== contentHash(this.user.inputs.read(subject))),
    );
    return { trace, sharedTrace, copies: reads.copies, unsettled: unsettled?.subject };
  }
}

/** Repeats an evaluation during which one of the project's files was saved. */
export async function untilSettled<T extends Pick<Recorded, "unsettled">>(
  { inputs }: TraceUser,
  evaluate: () => Promise<T>,
): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    const outcome = await evaluate();
    if (!outcome.unsettled || (attempt === MAX_ATTEMPTS && !inputs.allowed)) return outcome;
    if (attempt < MAX_ATTEMPTS) continue;
    throw new UserError({
      message: `Nix read another version of ${displayPath(outcome.unsettled)} than the one that you allowed`,
      help: "a command that you type, such as `devshell shell`, can use it",
    });
  }
}
