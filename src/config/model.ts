import type { Origin, Problem } from "../ui/errors.ts";
import type { DotenvFile } from "./dotenv/files.ts";
import type { PlainTable } from "./tree.ts";
import type { WordPart } from "./word.ts";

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
  /** Gives the package's version instead of a path. */
  version?: boolean;
}

export type Value = (WordPart | PackagePart)[];

export type EnvStep<V = Value> = {
  name: string;
  origin?: Origin;
  /** Stages apply in turn, from 0 or none: first the dotenv files of a stage, then its steps. */
  stage?: number;
  /** For a step of a project that this one extends: that project's root. */
  root?: string;
} & (
  | { kind: "set"; value: V }
  | { kind: "unset" }
  /** Without a separator the items are folders in a colon list. */
  | { kind: "prefix" | "suffix"; items: V[]; separator?: string }
);

/** What makes a command part of a graph. */
export interface CommandGraph {
  /** Patterns from the project's root. */
  inputs: string[];
  outputs: string[];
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
  /** Absent for a plain script. */
  graph?: CommandGraph;
  /** Its script is ours, and calls none of the project's commands. */
  standsAlone?: boolean;
}

export interface Step {
  name: string;
  text: string;
  deps: Located<string>[];
  /** Patterns from the project's root. A startup step that has them runs only after those files have changed. */
  inputs?: string[];
  outputs?: string[];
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
}

/** The lists that the user's files and the extras all add to. */
export interface Contribution {
  packages: PackageRef[];
  env: EnvStep[];
  commands: Command[];
  startup: Step[];
  files: GeneratedFile[];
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

export const GENERAL_CATEGORY = "general commands";

export function text(value: string): WordPart {
  return { kind: "text", text: value };
}
