import { UserError } from "../../ui/errors.ts";
import { suggestOrList } from "../../ui/suggest.ts";

/** What an environment stores about its service groups. The supervisor reads this, and never the config. */
export interface Definitions {
  format: number;
  /** Each stands after those that it needs. */
  groups: GroupDefinition[];
}

export interface GroupDefinition {
  /** Its key in `serviceGroups`. */
  key: string;
  name: string;
  /** Each stands after those that it needs. */
  services: ServiceDefinition[];
}

export const RESTART_POLICIES = ["no", "on-failure", "always"] as const;
export const STOP_SIGNALS = ["TERM", "INT", "QUIT", "HUP", "USR1", "USR2", "WINCH", "KILL"] as const;

export type Probe = { command: string } | { port: number } | { http: string };

/** Timeouts are in seconds. */
export interface ServiceDefinition {
  name: string;
  command: string;
  /** Calls of the bash runtime that set its variables, and leave its folder in `_ds_value`. */
  setup: string;
  /** Services of its own group, by name. */
  needs: string[];
  needsGroups: string[];
  ready?: { probe: Probe; timeout: number };
  restart: (typeof RESTART_POLICIES)[number];
  stop: { command?: string; signal: `SIG${(typeof STOP_SIGNALS)[number]}`; timeout: number };
}

export const DEFINITIONS_FORMAT = 1;

/** Among the environment's own files. */
export const DEFINITIONS_FILE = "services/groups.json";
export const LAUNCHER_FILE = "services/launch";
export const FINGERPRINT_FILE = "services/fingerprint";

export const DEFAULT_READY_SECONDS = 60;

export function groupsNeededBy({ services }: GroupDefinition): string[] {
  return [...new Set(services.flatMap(({ needsGroups }) => needsGroups))];
}

export type GroupName = Pick<GroupDefinition, "key" | "name">;

/** The groups that `word` names, by name or else by key; all of them without a word. */
export function pickGroups<Group extends GroupName>(groups: Group[], word: string | undefined): Group[] {
  if (word === undefined) return groups;
  const field = (["name", "key"] as const).find((one) => groups.some((group) => group[one] === word));
  if (field) return groups.filter((group) => group[field] === word);
  const names = groups.map(({ name }) => name);
  throw new UserError({ message: `unknown service group \`${word}\``, help: suggestOrList(word, names, "groups") });
}
