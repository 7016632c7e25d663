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

/** Timeouts are in seconds. An environment that an earlier release built has no `key`, `oneshot` or `ports`. */
export interface ServiceDefinition {
  key?: string;
  name: string;
  command: string;
  /** Calls of the bash runtime that set its variables, and leave its folder in `_ds_value`. */
  setup: string;
  /** Services of its own group, by name. */
  needs: string[];
  needsGroups: string[];
  /** Its port or URL may hold variables. */
  ready?: { probe: Probe | { port: string }; timeout: number };
  oneshot?: boolean;
  /** Numbers, and names of variables. */
  ports?: (number | string)[];
  restart: (typeof RESTART_POLICIES)[number];
  stop: { command?: string; signal: `SIG${(typeof STOP_SIGNALS)[number]}`; timeout: number };
}

/** Hashes of all in the config that reaches a service, apart from its own table. */
export interface Surroundings {
  /** Any script counts, as a program such as `npm start` may call one. */
  all: string;
  /** For a service whose whole command is one of these, the other scripts do not count. */
  byCommand: [name: string, hash: string][];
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

export function isPort(port: number): boolean {
  return Number.isInteger(port) && port >= 1 && port <= 65_535;
}

export function isHttpUrl(text: string): boolean {
  return /^https?:\/\//i.test(text) && URL.canParse(text);
}
