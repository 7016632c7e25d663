import type { Origin, Problem } from "../ui/errors.ts";
import type { DotenvFile } from "./dotenv/files.ts";
import type { ServiceGroup } from "./services.ts";
import type { PlainTable } from "./tree.ts";
import type { WordPart } from "./word.ts";

/** An optional key must be written too, so that the type checker asks for a new one. */
export type EveryKey<T> = { [Key in keyof Required<T>]: T[Key] };

export interface Located<T> {
  value: T;
  origin: Origin;
}

export interface PackageRef {
  /** As written: an attribute path, `name@version`, a flake reference, a Nix file, or a store path from a module. */
  name: string;
  /** Absent for a package named on the command line. */
  origin?: Origin;
  /** An attribute path below the package, such as `["pkgs", "requests"]`. */
  within?: string[];
  /** The attribute is a function, and the package is its result. `label` names it, and differs for each argument. */
  call?: {
    argument: PlainTable;
    label: string;
    /** For when the function fails. */
    help?: string;
  };
  /** The output to take if the package has it; its default output otherwise. */
  output?: string;
  /** `inputs`: its build inputs instead of itself. `dependencies`: itself and what it propagates, recursively. */
  mode?: "inputs" | "dependencies";
  /** A set that lacks it is no error: it stands for no store path. */
  optional?: boolean;
  /** The lower number wins a collision. */
  priority?: number;
  platforms?: string[];
  /** For a package of a project that this one extends: that project's root, whose pins it keeps. */
  root?: string;
}

/**
 * A fact about a package, which is realised but not put on PATH. As a list item it gives one entry for each of the
 * package's store paths, and a `*` in `path` matches folder names.
 */
export interface PackagePart {
  kind: "package";
  package: PackageRef;
  /** A path inside the package; without it, the package's own path. */
  path?: string;
  /** Gives this instead of a path. `shortName` is a folder's name that differs for each build, as `jq-1.8-0a1b2c3d`. */
  fact?: "version" | "shortName";
}

export type Value = (WordPart | PackagePart)[];

export type EnvStep<V = Value> = {
  name: string;
  origin?: Origin;
  /** Stages apply in turn, from 0 or none: first the dotenv files of a stage, then its steps. */
  stage?: number;
  /** For a step of a project that this one extends: that project's root. */
  root?: string;
  /** The value is a secret's command. This key is the same in every entry that may reuse its result. */
  secret?: string;
  /** Like a secret, the value is not shown by `explain`, and is masked in CI. */
  hidden?: boolean;
  /** For an `unset` of what another tool left in the user's shell. It comes before all else, and only where it is set. */
  isLeftover?: boolean;
} & (
  | { kind: "set"; value: V }
  | { kind: "unset" }
  /** Without a separator the items are folders in a colon list. */
  | { kind: "prefix" | "suffix"; items: V[]; separator?: string }
);

/** What decides whether a command or a startup step is up to date. Paths and patterns start at the project's root. */
export interface Tracking {
  inputs: string[];
  outputs: string[];
  /** Files and folders that it makes and the user goes on changing. A path may start with `$NAME`. */
  creates?: string[];
  /** The names of more variables whose values count. */
  variables?: string[];
}

/** What makes a command part of a graph. */
export interface CommandGraph extends Tracking {
  dependsOn: Located<string>[];
  services: Located<string>[];
}

export interface Command {
  origin?: Origin;
  /** Absent where the package gives it. */
  name?: string;
  category: string;
  help?: string;
  /** Used when neither `help` nor the package describes the command. */
  fallbackHelp?: string;
  script?: string;
  package?: PackageRef;
  prefix?: string;
  /** False: only shown in the menu. */
  expose: boolean;
  interpolate?: boolean;
  /** The folder in which it runs, from the project's root. Absent: the caller's. */
  cwd?: string;
  /** Variables that only this command gets. */
  env?: EnvStep[];
  /** True: on PATH, but not in the menu. */
  unlisted?: boolean;
  /** An extra added it, so the menu lists it after the user's own. */
  isFromExtra?: boolean;
  /** For a command of a project that this one extends: that project's root, and the command as it is there. */
  inherited?: { root: string; command: Command };
  /** Absent for a plain script. */
  graph?: CommandGraph;
  /** Its script is ours, and calls none of the project's commands. */
  standsAlone?: boolean;
}

/** A startup step with `inputs`, `outputs` or `creates` is tracked: it runs only when it is out of date. */
export interface Step extends Partial<Tracking> {
  name: string;
  text: string;
  /** One that `extends` adds is implied: it orders the two steps, but does not make this one run again. */
  deps: (Located<string> & { isImplied?: boolean })[];
  /** The names of the packages whose change makes a tracked step run again. Absent: all. */
  packages?: string[];
  /** Later tracked steps that use a package whose name starts so fill what it `creates`, and run again when it is new. */
  filledBy?: string[];
  /** For a tracked step of a project that this one extends: what it is there, so that both share one record. */
  inherited?: {
    name: string;
    root: string;
    dataFolder?: string;
    /** Of that project and those that it extends in turn. */
    roots: string[];
  };
  origin?: Origin;
}

export interface Alias {
  name: string;
  text: string;
  origin: Origin;
}

/** A file for `$DEVSHELL_DIR`. An executable one is bash unless it has a shebang, like a command. */
export interface GeneratedFile {
  path: string;
  text: string;
  executable?: boolean;
  /**
   * Makes it a program that sets these variables and then starts the program whose path `text` is. With an empty `text`
   * it starts its arguments, and without those it prints all variables.
   */
  variables?: EnvStep[];
}

/** The lists that the user's files and the extras all add to. */
export interface Contribution {
  packages: PackageRef[];
  env: EnvStep[];
  commands: Command[];
  startup: Step[];
  files: GeneratedFile[];
  /** The project's own come first, then those of the projects that it extends. */
  services: ServiceGroup[];
}

export interface NixpkgsSettings {
  url?: Located<string>;
  config: PlainTable;
  overlays: Located<string>[];
  flake?: Located<boolean>;
  /** The project's flake loads its TOML file with numtide/devshell, and so offers the package set. */
  flakeLoadsToml?: boolean;
  systems?: string[];
  /** `false`: look up no version that the pinned set lacks. */
  versionIndex?: Located<string | false>;
}

export interface BaseShellSettings {
  origin: Origin;
  flake?: string;
  file?: string;
  attr?: string;
  args: string[];
  /** Set before the shell is evaluated and entered. */
  env?: Record<string, string>;
}

/** All of a project's files, merged, with every old or short spelling reduced to one form. */
export interface Config extends Contribution {
  name: string;
  /** Absent: the welcome line and the menu. */
  motd?: Located<string>;
  meta: PlainTable;
  interactive: Step[];
  leave: Step[];
  aliases: Alias[];
  loadProfiles: boolean;
  bashPackage?: PackageRef;
  /** Absent: PRJ_ROOT must be given. */
  rootFallback?: Value;
  menu: { width: number; interpolate: boolean };
  /** Absolute paths. */
  watch: string[];
  /** Absolute paths. */
  dotenv: string[];
  /** The same files as they were written, with their options. */
  dotenvFiles: DotenvFile[];
  reload: "auto" | "blocking" | "manual";
  setupHooks: boolean;
  nixpkgs: NixpkgsSettings;
  nix: { substituters: string[]; trustedPublicKeys: string[] };
  from?: BaseShellSettings;
  /** The validated options of each extra that is on, by its name. */
  extras: Record<string, unknown>;
  /** The default data folders of the extended projects that use theirs. */
  extendedDataFolders?: string[];
  /** The names of all `[shells.NAME]`. */
  shells: string[];
  warnings: Problem[];
}

/** JSON that stays the same when a setting moves within its file. */
export function jsonWithoutOrigins(value: unknown): string {
  return JSON.stringify(value, (key, inner) => (key === "origin" ? undefined : inner));
}

export function isTracked({ inputs, outputs, creates }: Partial<Tracking>): boolean {
  return !!(inputs || outputs || creates);
}

export const GENERAL_CATEGORY = "general commands";

export function text(value: string): WordPart {
  return { kind: "text", text: value };
}
