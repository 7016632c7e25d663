// What a language's file tells the rest of devshell beside its options. `init`, `add` and the readers of other tools'
// files take all that they know of a language from here.

import type { Extra } from "../../config/extra.ts";
import type { EnvStep, GeneratedFile, PackageRef } from "../../config/model.ts";
import type { VersionFile } from "../../config/tool-files.ts";
import type { PlainTable } from "../../config/tree.ts";
import type { Problem } from "../../ui/errors.ts";
import { drop } from "./building-blocks.ts";

/** The text of a file in the project's folder; undefined where there is none. */
export type ReadFile = (name: string) => string | undefined;

/** A program that one of the project's files asks for, by its name in nixpkgs and its version as the file spells it. */
export interface WantedTool {
  name: string;
  version?: string;
}

/** What `init` writes for a language, beside the version of its `package`. */
export interface Setup {
  options?: PlainTable;
  /** Programs that go with it, such as a package manager. */
  packages?: string[];
  /** A startup step that installs the project's dependencies. */
  install?: PlainTable & { text: string };
  /** A tool that the options provide, so that it needs no place among the packages. */
  covers?: string;
  /** What it saw in the manifest and could not take, each with the reason. */
  left?: string[];
  warnings?: Problem[];
}

/** The program that is the language itself. */
export interface LanguageTool {
  /** Its name before the `@` of a version, such as `nodejs`. */
  name: string;
  /** Its names in the files of asdf and mise. */
  pluginNames: string[];
  /** Other builds of it in nixpkgs. `devshell add` makes such a one the table's `package`. */
  otherBuilds?: string[];
  /** Matches an attribute that names a series, such as `go_1_22`. The groups are the parts of the version. */
  seriesAttribute?: RegExp;
  /** How many parts of a version name a series. A release of another series is no substitute. */
  seriesLength: 1 | 2;
  /** The number in a version as version files spell it, such as `20.1.0` in `v20.1.0`. Absent: it starts the text. */
  versionNumber?(written: string): string | undefined;
  /** The other build that a version such as `graalvm-25` asks for, and what all such packages are called. */
  build?: { of(written: string): string | undefined; names: RegExp };
  /** A project that lists one of these has the language already, and our table would get in its way. */
  conflicts?: string[];
}

/** A key other than `package` through which `devshell add` and `remove` choose a tool. */
export interface ToolKey {
  key: string;
  /** Whether this package's name goes to the key, given its present value. */
  takes(name: string, value: string | undefined): boolean;
  /** What stands before its value in a package's name. */
  before: string;
}

/** How a project shows that it uses the language, and in which version. */
export interface ProjectFiles {
  tool: LanguageTool;
  /** Any one of these files shows its use. */
  markers: string[];
  /** Files that hold just the version. */
  versionFiles: VersionFile[];
  /** The version in its first marker, for where no other file has one. */
  markerVersion?(read: ReadFile): string | undefined;
  /** `own` is the entry of the language's tool that gives its version. */
  setup?(read: ReadFile, tools: readonly WantedTool[], own?: WantedTool): Setup;
  /** `setup` puts the version in a key of its own, so that `package` is not written. */
  setupHasVersion?: boolean;
}

/** A project's packages, whether `packages`, the menu, `-p` or a table put them there. */
export interface Listing {
  listed: readonly PackageRef[];
  /** The first of them that is the language itself. */
  tool?: PackageRef;
  env: readonly EnvStep[];
}

export interface ListedSupport {
  /** These apply before the project's variables, and `lastEnv` after them. */
  env?: EnvStep[];
  lastEnv?: EnvStep[];
  files?: GeneratedFile[];
}

export interface Language<Options = unknown> extends Extra<Options> {
  path: readonly ["language", string];
  /** `false`: no file shows that a project needs this table, so `init` never writes it. */
  project: ProjectFiles | false;
  toolKey?: ToolKey;
  /** Variables that version managers leave in a shell, and that would steer the project's toolchain. */
  leftovers: string[];
  /** What makes listed packages work together, also where the table is off. */
  forListed?(listing: Listing): ListedSupport | undefined;
}

/** Infers the type of the options from the schema, and has the table drop the leftovers. */
export function defineLanguage<Options>(language: Language<Options>): Language<Options> {
  const expand: Language<Options>["expand"] = (options, context) => {
    const part = language.expand(options, context);
    return { ...part, env: [...drop(...language.leftovers), ...(part.env ?? [])] };
  };
  return { ...language, expand };
}

/** The digits and dots at the start of a version. */
export function leadingNumber(version: string): string | undefined {
  return /^\d+(\.\d+)*/.exec(version)?.[0];
}
