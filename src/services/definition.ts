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
  /** Bash that sets its variables. */
  variables: string;
  cwd: string;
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

export function groupsNeededBy({ services }: { services: Pick<ServiceDefinition, "needsGroups">[] }): string[] {
  return [...new Set(services.flatMap(({ needsGroups }) => needsGroups))];
}
