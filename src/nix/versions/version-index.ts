// The version index says which revision of nixpkgs had which version of a package. Its format is that of
// github:fzakaria/nixpkgs-multiverse:
//
//   revisions.json        [{ "rev", "date", "narHash" }], oldest first
//   index/versions.json   { "revisionCount": N, "attrs": { "hello": { "2.12.2": 1494, "2.12.3": null } } }
//
// A number is the offset of the last revision that had the version, and null stands for N - 1. Offsets have been
// renumbered before, so both files come from one commit and no offset is stored in a lock.

import * as v from "valibot";
import { UserError } from "../../ui/errors.ts";
import { isObject, type Revision, revisionSchema } from "../lock/lock-file.ts";
import { compareVersions, fits, isNamedAfter, isUnreleased, isVersionOf } from "./numbering.ts";

export const INDEX_FILES = ["revisions.json", "index/versions.json"] as const;

/** One version under one attribute. */
export interface Release {
  attribute: string;
  version: string;
  /** The offset of the last revision that had it. */
  last: number;
  /** It came no earlier than this offset, which follows the attribute's previous version. It may have come later. */
  earliest: number;
  revision: Revision;
}

// There are 300,000 entries, so each is checked only when it is looked at.
const filesSchema = v.tuple([
  v.array(v.unknown()),
  v.object({ revisionCount: v.pipe(v.number(), v.integer()), attrs: v.custom<Record<string, unknown>>(isObject) }),
]);

export type IndexFiles = v.InferOutput<typeof filesSchema>;

/** Undefined unless `files` is the parsed content of `INDEX_FILES`, and the two belong together. */
export function checkedIndexFiles(files: unknown): IndexFiles | undefined {
  const parsed = v.safeParse(filesSchema, files);
  return parsed.success && parsed.output[1].revisionCount <= parsed.output[0].length ? parsed.output : undefined;
}

export function parseIndexFiles(address: string, texts: readonly (string | null | undefined)[]): IndexFiles {
  const damaged = (fault: string): UserError =>
    new UserError({
      message: `${address} is no usable version index: ${fault}`,
      help: "try again later, or name another with [nixpkgs] version_index",
    });
  const values = INDEX_FILES.map((name, at): unknown => {
    const text = texts[at];
    if (typeof text !== "string") throw damaged(`it has no ${name}`);
    try {
      return JSON.parse(text);
    } catch {
      throw damaged(`its ${name} is not JSON`);
    }
  });
  const files = checkedIndexFiles(values);
  if (!files) throw damaged("its files have an unknown form, or do not belong together");
  return files;
}

function bestFirst(a: Release, b: Release): number {
  return (
    Number(isUnreleased(a.version)) - Number(isUnreleased(b.version)) ||
    compareVersions(b.version, a.version) ||
    b.last - a.last ||
    a.attribute.length - b.attribute.length
  );
}

export class VersionIndex {
  constructor(private readonly files: IndexFiles) {}

  get attributes(): string[] {
    return Object.keys(this.files[1].attrs);
  }

  revisionAt(offset: number): Revision | undefined {
    const parsed = v.safeParse(revisionSchema, this.files[0][offset]);
    return parsed.success ? parsed.output : undefined;
  }

  /** Negative for a revision that the index does not have. */
  offsetOf(rev: string): number {
    return this.files[0].findIndex((revision) => isObject(revision) && revision.rev === rev);
  }

  /** Every version of `name` and of the attributes that add a number to it. Releases come first, newest first. */
  family(name: string): Release[] {
    return this.attributes
      .filter((attribute) => isNamedAfter(name, attribute))
      .flatMap((attribute) => this.releasesOf(attribute))
      .filter(({ attribute, version }) => isVersionOf(name, attribute, version))
      .sort(bestFirst);
  }

  /** What `name@wanted` may mean, best first. Without a version only that very attribute counts. */
  candidates(name: string, wanted: string | undefined): Release[] {
    if (wanted === undefined) return this.releasesOf(name).sort((a, b) => b.last - a.last);
    return this.family(name).filter(({ version }) => fits(version, wanted));
  }

  private releasesOf(attribute: string): Release[] {
    const { attrs, revisionCount } = this.files[1];
    const entry = Object.hasOwn(attrs, attribute) ? attrs[attribute] : undefined;
    const ends = Object.entries(isObject(entry) ? entry : {}).flatMap(([version, offset]) => {
      const last = offset ?? revisionCount - 1;
      const isSound = typeof last === "number" && last < revisionCount && /^[\w.+~-]+$/.test(version);
      const revision = isSound && this.revisionAt(last);
      return revision ? [{ attribute, version, last, revision }] : [];
    });
    ends.sort((a, b) => a.last - b.last);
    return ends.map((end, at) => ({ ...end, earliest: Math.min(end.last, (ends[at - 1]?.last ?? -1) + 1) }));
  }
}
