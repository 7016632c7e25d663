// Where services run: the project's root, its environment and its data folder, as this process's variables give them.

import { resolve } from "node:path";
import { type DotenvFile, dotenvPath } from "../config/dotenv/files.ts";
import { OWN_FOLDER } from "../environment/command-files.ts";
import { type Environment, MANIFEST } from "../environment/manifest.ts";
import {
  DEFINITIONS_FILE,
  DEFINITIONS_FORMAT,
  type Definitions,
  FINGERPRINT_FILE,
  type GroupDefinition,
  type ServiceDefinition,
  type Surroundings,
} from "../extras/services/definition.ts";
import { defaultDataFolder } from "../host/data-folder.ts";
import { readCachedJson, readIfPresent, statIfPresent } from "../host/files.ts";
import { contentHash, hashData } from "../host/hash.ts";
import { UserError, unlessFaulty } from "../ui/errors.ts";

/** The environment that services are started in. */
export interface Site {
  root: string;
  /** Its `$DEVSHELL_DIR`. */
  environment: string;
  bash: string;
  dataFolder: string;
  /** The named shell. */
  use?: string;
  /** Of the config that the environment was built from. One that an earlier release built has none. */
  fingerprint?: Surroundings;
  /** Of the dotenv files as they are at the start. */
  dotenvHash?: string;
}

export function dotenvHash(root: string, files: readonly DotenvFile[]): string {
  const paths = files.map((file) => dotenvPath(root, file)).filter((path) => statIfPresent(path)?.isFile());
  return hashData(paths.map((path) => contentHash(readIfPresent(path))));
}

export function currentSite(): Site {
  const { PRJ_ROOT: root, PRJ_DATA_DIR: data, DEVSHELL_DIR: environment, _DEVSHELL_SERVICES_BASH: bash } = process.env;
  if (!root || !environment || !bash)
    throw new UserError({
      message: "this works only inside the project's environment",
      help: "use `devshell services up`",
    });
  const dotenv = readCachedJson<Environment>(`${environment}/${MANIFEST}`)?.dotenv ?? [];
  return {
    root,
    environment,
    bash,
    dataFolder: resolve(root, data || defaultDataFolder(root)),
    use: process.env.DEVSHELL_USE,
    fingerprint: readCachedJson<Surroundings>(`${environment}/${OWN_FOLDER}/${FINGERPRINT_FILE}`),
    dotenvHash: unlessFaulty(() => dotenvHash(root, dotenv)),
  };
}

/** The groups as the environment defines them. No config is read. */
export function storedGroups({ environment }: Site): GroupDefinition[] {
  const definitions = readCachedJson<Definitions>(`${environment}/${OWN_FOLDER}/${DEFINITIONS_FILE}`);
  if (definitions?.format === DEFINITIONS_FORMAT) return definitions.groups;
  throw new UserError({
    message: "this environment has been deleted, or was made by another version of devshell",
    help: "enter the project again, or use `devshell services up`",
  });
}

/** Differs whenever a start of the service would. */
export function serviceFingerprint(
  service: ServiceDefinition,
  site: Pick<Site, "fingerprint" | "dotenvHash">,
): string | undefined {
  if (!site.fingerprint) return undefined;
  const { all, byCommand } = site.fingerprint;
  return hashData([service, new Map(byCommand).get(service.command) ?? all, site.dotenvHash]);
}
