// Turns the log of an observed evaluation into what it depended on, by the paths that the user knows.

import { realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { cachePath } from "../../cache/layout.ts";
import type { Dependency } from "../../cache/observations.ts";
import { isInside, readIfPresent, statIfPresent, unlessMissing } from "../../host/files.ts";
import { locate } from "../flake/location.ts";
import { OBSERVER_LINE } from "../run/log.ts";
import { storeFolder } from "../run/process.ts";
import { sourcesFolder } from "../sources/unpacked.ts";
import type { Fact, SourcePlace } from "./fact.ts";
import { influencers, storeRoot } from "./influence.ts";
import { stringCopies } from "./string-copies.ts";

export interface Read extends Dependency {
  /** It was evaluated as Nix code. */
  isCode?: boolean;
  /** It counts only as part of a source that went into the result whole. */
  isSource?: boolean;
  /** Where Nix read it, if that was in a copy. */
  readAt?: string;
}

export interface Reads {
  dependencies: Read[];
  /** The store's copies of local files and folders, each with its original. */
  copies: Record<string, string>;
  sources: Map<string, SourcePlace>;
  downloads: boolean;
  isUnknown: boolean;
}

export interface Evaluation {
  /** The text of what it gave. A copy counts only if that leads back to it. */
  result: string;
  /** When it started. */
  since: number;
  /** The top of the project's git work tree. */
  repository?: string;
}

const FACT_LINE =
  /^(?:trace: devshell-reads (\[.*\])|copied source '(\/.*)' -> '([^']*)'.*|instantiated '.*' -> '([^']*)'.*)$/gm;

/** The verbosity at which Nix logs its copies and derivations. */
export const OBSERVER_FLAG = "-vv";

function parseFact(json: string): Fact {
  try {
    return JSON.parse(json) as Fact;
  } catch {
    return ["unobserved"];
  }
}

export function factsIn(log: string): Fact[] {
  const facts = new Map<string, Fact>();
  let newest = "";
  for (const [line, json, from, copy = "", derivation = ""] of log.matchAll(FACT_LINE)) {
    const isNew = !facts.has(line);
    if (isNew) facts.set(line, json ? parseFact(json) : from ? ["logged", from, copy] : ["text", derivation]);
    const [fact, last] = [facts.get(line), facts.get(newest)];
    if (fact?.[0] === "replaced" && last?.[0] === "file" && basename(last[1]) === fact[1]) facts.delete(newest);
    newest = isNew ? line : "";
  }
  return [...facts.values()];
}

/** The log for a user to read. Newer versions of Nix spell a local source as `«path:/folder»`. */
export function withoutObserverLines(log: string): string {
  return log
    .replace(/«(?:path:|git\+file:\/\/)(\/[^»?]*)[^»]*»/g, "$1")
    .split("\n")
    .filter((line) => !OBSERVER_LINE.test(line))
    .join("\n");
}

function placeOf(given: SourcePlace | { type: string; address: string }): SourcePlace | undefined {
  if ("top" in given) return given;
  const { type, address } = given;
  const scheme = { git: "git+file://", path: "path:" }[type];
  const path = address.replace(/^file:\/\//, "");
  const location = locate(scheme ? scheme + (address.startsWith("/") ? encodeURI(path) : path) : address, "/");
  return location.kind === "local" ? { top: location.tree, inGit: location.isGit } : undefined;
}

class Reader {
  readonly reads: Reads = { dependencies: [], copies: {}, sources: new Map(), downloads: false, isUnknown: false };
  /** Equal files have one copy, so it can have several originals. */
  private readonly origins = new Map<string, string[]>();
  private readonly ownFolders = [cachePath("scratch"), sourcesFolder()];

  private readonly facts: readonly Fact[];
  /** The derivations and other files that the evaluation wrote. */
  private readonly texts = new Map<string, string | undefined>();

  constructor(
    logged: readonly Fact[],
    private readonly evaluation: Evaluation,
  ) {
    for (const fact of logged) {
      if (fact[0] !== "source") continue;
      const place = placeOf(fact[2]);
      if (place) this.reads.sources.set(fact[1], place);
      else this.reads.isUnknown = true;
    }
    this.facts = [...logged, ...this.copiesByStrings(logged)];
    for (const fact of this.facts)
      if (fact[0] === "copy") this.origins.set(fact[2], [...(this.origins.get(fact[2]) ?? []), fact[1]]);
    for (const copy of [...this.reads.sources.keys(), ...this.origins.keys()]) {
      const [original] = this.originals(copy);
      if (original) this.reads.copies[copy] = original.subject;
    }
  }

  private textOf(path: string): string | undefined {
    if (!this.texts.has(path)) this.texts.set(path, readIfPresent(path)?.toString());
    return this.texts.get(path);
  }

  /** Those that the derivations show, and those that Nix logged. Only the log knows of a file outside the sources. */
  private copiesByStrings(facts: readonly Fact[]): Fact[] {
    const { result, since, repository } = this.evaluation;
    const { sources } = this.reads;
    const tops = [...sources.values()].map(({ top }) => top);
    const places = new Map(sources);
    if (repository && !tops.includes(repository)) places.set(repository, { top: repository, inGit: true });
    const texts = (): string[] =>
      facts.flatMap(([kind, subject = ""]) => (kind === "text" ? (this.textOf(subject) ?? []) : subject));
    const found = places.size > 0 ? stringCopies(places, [result, ...texts()], since) : [];
    const copies = [...facts, ...found].filter((fact) => fact[0] === "copy");
    const known = new Set(copies.map(([, , copy]) => copy));
    // Nix logs a file of a source by its path on the disk, where git would have no say in what a folder holds.
    const logged = facts.flatMap((fact): Fact[] =>
      fact[0] === "logged" && !(known.has(fact[2]) && tops.some((top) => isInside(top, fact[1])))
        ? [["copy", fact[1], fact[2], false]]
        : [],
    );
    const partial = new Set([
      ...sources.keys(),
      ...copies.flatMap(([, , copy, isFiltered]) => (isFiltered ? copy : [])),
    ]);
    return [...found, ...logged].filter((fact) => fact[0] !== "copy" || !partial.has(fact[2]));
  }

  /** Empty for a path of a pinned source, which cannot change. */
  private originals(seen: string, passed: readonly string[] = []): Pick<Read, "subject" | "git">[] {
    const path = resolve(seen);
    const root = storeRoot(path);
    if (!root)
      return this.ownFolders.some((own) => isInside(own, path)) || path === storeFolder() ? [] : [{ subject: path }];
    if (passed.includes(root)) return [];
    const [rest, source] = [path.slice(root.length), this.reads.sources.get(root)];
    return [
      ...(source ? [{ subject: source.top + rest, git: source.inGit ? source.top : undefined }] : []),
      ...(this.origins.get(root) ?? []).flatMap((from) => this.originals(from + rest, [...passed, root])),
    ];
  }

  private add(kind: Dependency["kind"], seen: string, more: Partial<Read> = {}): void {
    for (const { subject, git } of this.originals(seen)) {
      const readAt = subject === seen ? undefined : seen;
      if (kind !== "file") this.reads.dependencies.push({ kind, subject, git, ...more });
      else this.reads.dependencies.push({ kind, subject, readAt, ...more });
      if (kind === "file" && git) this.reads.dependencies.push({ kind: "entry", subject, git });
    }
  }

  private addImport(path: string): void {
    const isFolder = this.originals(path).some(({ subject }) => statIfPresent(subject)?.isDirectory());
    this.add("file", isFolder ? join(path, "default.nix") : path, { isCode: true });
  }

  /** The places where `<name>` is looked for, up to the one that has it. */
  private addLookup(name: string, entries: [prefix: string, path: string][]): void {
    if (name.startsWith("nix/")) return;
    for (const [prefix, path] of entries) {
      if (prefix && !isInside(prefix, name)) continue;
      if (/^[a-z]+:/.test(path)) {
        this.reads.downloads = true;
        continue;
      }
      const place = join(resolve(path), name.slice(prefix.length));
      this.add("entry", place);
      if (statIfPresent(place)) return;
    }
  }

  private addAsked(copy: string, name: string): void {
    const { top, inGit } = this.reads.sources.get(copy) ?? {};
    if (!top || name === "submodules") return;
    if (!inGit || name === "narHash") this.add("tree", copy, { isSource: true });
    else
      for (const kind of ["commit", "dirty"] as const)
        this.reads.dependencies.push({ kind, subject: top, isSource: true });
  }

  private addCopy(from: string, isFiltered: boolean): void {
    const isFolder = this.originals(from).some(({ subject }) => statIfPresent(subject)?.isDirectory());
    if (!isFolder) this.add("file", from);
    if (!isFolder || !isFiltered) {
      this.add("tree", from, { isSource: isFolder });
      return;
    }
    this.add("listing", from, { isSource: true });
    for (const fact of this.facts)
      if (fact[0] === "kept" && fact[1] === from)
        this.add(fact[3] === "directory" ? "listing" : "tree", fact[2], { isSource: true });
  }

  read(): Reads {
    const { result } = this.evaluation;
    const used = influencers(Object.keys(this.reads.copies), this.facts, result, (path) => this.textOf(path));
    for (const fact of this.facts) {
      if (fact[0] === "import") this.addImport(fact[1]);
      else if (fact[0] === "file" || fact[0] === "listing" || fact[0] === "entry") this.add(fact[0], fact[1]);
      else if (fact[0] === "lookup") this.addLookup(fact[1], fact[2]);
      else if (fact[0] === "asked") this.addAsked(fact[1], fact[2]);
      else if (fact[0] === "archive") this.add("file", fact[1].replace(/^[a-z+]+:(\/\/)?|\?.*/g, ""));
      else if (fact[0] === "variable") this.reads.dependencies.push({ kind: "variable", subject: fact[1] });
      else if (fact[0] === "download") this.reads.downloads = true;
      else if (fact[0] === "unknown") this.reads.isUnknown = true;
      else if (fact[0] === "source" && used.has(fact[1])) this.add("tree", fact[1], { isSource: true });
      else if (fact[0] === "copy") {
        this.add("entry", fact[1]);
        if (used.has(fact[2])) this.addCopy(fact[1], fact[3]);
      }
    }
    return this.reads;
  }
}

/** A channel is a link into the store. Where it leads stands for the thousands of files that were read through it. */
export function linkIntoStore(path: string, known: Map<string, string | undefined>): string | undefined {
  if (path === "/") return undefined;
  if (!known.has(path)) {
    const above = linkIntoStore(dirname(path), known);
    known.set(path, above ?? (storeRoot(unlessMissing(() => realpathSync(path)) ?? "") ? path : undefined));
  }
  return known.get(path);
}

export function readsOf(facts: readonly Fact[], evaluation: Evaluation): Reads {
  return new Reader(facts, evaluation).read();
}
