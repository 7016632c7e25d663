import type { ServiceGroup } from "../../config/services.ts";
import type { NamedGroup } from "../../plan/service-names.ts";
import type { PlannedService } from "../../plan/services.ts";

/** What an environment stores about its services, so that starting them reads no config. */
export interface Definitions {
  build: string;
  groups: ServiceGroup<PlannedService>[];
  /** The projects that this one extends, the nearest first, each with the named shell that applies there. */
  extended: { root: string; use?: string }[];
  /** Their groups. */
  inherited: NamedGroup[];
  surroundings: Surroundings;
}

/** Hashes of all in the config that reaches a service, apart from its own table. */
export interface Surroundings {
  /** Any script counts, as a program such as `npm start` may call one. */
  all: string;
  /** For a service whose whole command is one of these, the other scripts do not count. */
  byCommand: [name: string, hash: string][];
  /** Of each file that sets the variables of one service. */
  byVariablesFile: Record<string, string>;
}

/** Among the environment's own files. */
export const DEFINITIONS_FILE = "services/groups.json";
export const LAUNCHER_FILE = "services/launch";
