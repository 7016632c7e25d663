// The interface of an extra: a table such as `[language.go]`, whose options expand into ordinary config.

import type * as v from "valibot";
import type { Origin } from "../ui/errors.ts";
import type { Contribution, EnvStep, PackageRef } from "./model.ts";
import type { PackageOption } from "./schema/shapes.ts";
import type { KeyPath, PlainTable, TableNode } from "./tree.ts";

/** Paths are relative to the extra's own table. */
export interface ExtraContext {
  origin(...path: KeyPath): Origin;
  /** The package that the option at `path` names. */
  package(option: PackageOption, ...path: KeyPath): PackageRef;
  /** The option at `path`, which is written like `[env]`. */
  variables(...path: KeyPath): EnvStep[];
  /** The names in the config's own `packages` and menu. */
  listed: readonly string[];
  /** Reads the file that the option at `path` names, which is then watched and covered by trust. */
  read(written: string, ...path: KeyPath): { path: string; content: Buffer } | undefined;
  /** Whether the table at `path` had unknown keys, which a Nix module that is not yet evaluated may declare. */
  mayBelongToModule(...path: KeyPath): boolean;
  /** Reports a config error. Loading goes on, so that the user sees all errors at once. */
  fail(path: KeyPath, message: string, help?: string): void;
}

export interface Extra<Options = unknown> {
  /** Its table, such as `["language", "c"]`. Joined with dots, it is also the name to import. */
  path: readonly string[];
  oldPaths?: (readonly string[])[];
  description: string;
  schema: v.GenericSchema<unknown, Options>;
  /** Settings, and options for extras later in the list, as a whole config. The user's own are merged over them. */
  implies?(options: Options): PlainTable;
  /** Keys of its table that are short for keys of later extras, as a whole config. They keep their lines. */
  restates?(written: TableNode): TableNode;
  expand(options: Options, context: ExtraContext): Partial<Contribution>;
}

export function extraName(extra: Pick<Extra, "path">): string {
  return extra.path.join(".");
}

/** The options of an extra in a loaded config, or undefined where it is off. */
export function optionsOf<Options>(
  extra: Extra<Options>,
  config: { extras: Record<string, unknown> },
): Options | undefined {
  return config.extras[extraName(extra)] as Options | undefined;
}
