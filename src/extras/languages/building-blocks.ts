import type { Extra, ExtraContext } from "../../config/extra.ts";
import { type EnvStep, type PackageRef, text, type Value } from "../../config/model.ts";
import type { PackageOption } from "../../config/schema/shapes.ts";
import { parsePath, WordError } from "../../config/word.ts";

/** Infers the type of the options from the schema. */
export function defineExtra<Options>(extra: Extra<Options>): Extra<Options> {
  return extra;
}

export function set(name: string, value: Value | string): EnvStep {
  return { kind: "set", name, value: typeof value === "string" ? [text(value)] : value };
}

/** Removes what another tool left in the user's shell. The project's dotenv files and `env` can still set these. */
export function drop(...names: string[]): EnvStep[] {
  return names.map((name) => ({ kind: "unset", name, isLeftover: true }));
}

/** Puts folders first in a colon list. */
export function prefix(name: string, ...folders: Value[]): EnvStep {
  return { kind: "prefix", name, items: folders };
}

/** Puts a flag before those that the variable already has. */
export function prefixFlag(name: string, flag: string, folder: Value): EnvStep {
  return { kind: "prefix", name, items: [[text(flag), ...folder]], separator: " " };
}

export function inEnvironment(path: string): Value {
  return [{ kind: "variable", name: "DEVSHELL_DIR" }, text(`/${path}`)];
}

export function inDataFolder(path: string): Value {
  return [{ kind: "variable", name: "PRJ_DATA_DIR" }, text(`/${path}`)];
}

export function inPackage(ref: PackageRef, path?: string): Value {
  return [{ kind: "package", package: ref, path }];
}

/** As list items: that folder in each library and in all that it propagates, where there is one. */
export function inLibraries(refs: readonly PackageRef[], path: string, output: string = "out"): Value[] {
  return refs.map((ref) => inPackage({ ...ref, mode: "dependencies", output }, path));
}

/** The packages in the list option `key`. */
export function packagesInOption(context: ExtraContext, key: string, list: readonly PackageOption[]): PackageRef[] {
  return list.map((item, index) => context.package(item, key, index));
}

/** The folders in the list option `key`, which are written as in a `prefix`. */
export function listedFolders(context: ExtraContext, key: string, list: readonly string[]): Value[] {
  return list.map((folder, index) => {
    try {
      return parsePath(folder);
    } catch (error) {
      if (!(error instanceof WordError)) throw error;
      context.fail([key, index], `in this text, ${error.message}`, "close it, or put a backslash before it");
      return [];
    }
  });
}
