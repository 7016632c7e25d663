import { writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { cachePath } from "../../cache/layout.ts";
import { publishFolder } from "../../cache/publish.ts";
import type { Extra } from "../../config/extra.ts";
import { fileSchema } from "../../config/schema/file.ts";
import { packageSchema } from "../../config/schema/shapes.ts";
import { makePrivateFolder, statIfPresent } from "../../host/files.ts";
import { hashData } from "../../host/hash.ts";

/** One of devshell's own options, as `modules.nix` declares it. */
export interface ModuleOption {
  path: string[];
  default: unknown;
  takesPackages: boolean;
}

/** The option by which the file of an extra turns it on. It lists their names. */
export const EXTRAS_OPTION = "_extras";

/** The parts of valibot's schemas that tell their structure. */
interface Schema {
  type: string;
  wrapped?: Schema;
  default?: unknown;
  getter?: (input: undefined) => Schema;
  entries?: Record<string, Schema>;
  item?: Schema;
}

const LISTS_BY_DEFAULT = ["env", "envs", "commands"];

function isPackage(schema: Schema | undefined): boolean {
  return !!schema?.getter && schema.getter === (packageSchema as unknown as Schema).getter;
}

function optionsIn(schema: Schema, path: string[], fallback: unknown): ModuleOption[] {
  if (schema.wrapped) return optionsIn(schema.wrapped, path, schema.default ?? fallback);
  const takesPackages = isPackage(schema) || isPackage(schema.item);
  if (schema.getter && !takesPackages) return optionsIn(schema.getter(undefined), path, fallback);
  if (schema.entries)
    return Object.entries(schema.entries).flatMap(([key, entry]) => optionsIn(entry, [...path, key], undefined));
  const isList = schema.type === "array" || LISTS_BY_DEFAULT.includes(path.join("."));
  return [{ path, takesPackages, default: fallback ?? (isList ? [] : schema.type === "record" ? {} : null) }];
}

/** Made from the schema of a config file, so that a module can set whatever a file can. */
export function moduleOptions(extras: readonly Extra[]): ModuleOption[] {
  const options = optionsIn(fileSchema(extras) as unknown as Schema, [], undefined);
  return [
    ...options.filter(({ path }) => path[0] !== "imports" && path[0] !== "extends"),
    { path: [EXTRAS_OPTION], default: [], takesPackages: false },
  ];
}

/** Makes a folder that has `extra/language/c.nix` and the like, where numtide/devshell has them. */
export function extrasFolder(extras: readonly (readonly string[])[]): string {
  const folder = cachePath("scratch", `extras-${hashData(extras)}`);
  const fileOf = (root: string, path: readonly string[]): string => `${root}/extra/${path.join("/")}.nix`;
  publishFolder(
    folder,
    () => extras.every((path) => statIfPresent(fileOf(folder, path))),
    (draft) => {
      for (const path of extras) {
        makePrivateFolder(dirname(fileOf(draft, path)));
        writeFileSync(fileOf(draft, path), `{ ${EXTRAS_OPTION} = [ "${path.join(".")}" ]; }\n`);
      }
    },
  );
  return folder;
}
