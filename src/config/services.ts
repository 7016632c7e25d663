// Services as a config describes them. `plan/services.ts` finds out what their `depends_on` means.

import type { Origin } from "../ui/errors.ts";

export const RESTART_POLICIES = ["no", "on-failure", "always"] as const;
export const STOP_SIGNALS = ["TERM", "INT", "QUIT", "HUP", "USR1", "USR2", "WINCH", "KILL"] as const;
export const DEFAULT_READY_SECONDS = 60;

export type Probe<Port = number> = { command: string } | { port: Port } | { http: string } | { log: string };

/** Timeouts are in seconds. */
export interface ServiceSettings {
  key: string;
  name: string;
  command: string;
  /** Calls of the bash runtime that leave its folder in `_ds_value`. */
  setup: string;
  /** Among the environment's own files: the one that sets the variables of this service alone. */
  variablesFile?: string;
  /** Some of those come from a command that may ask at the terminal. */
  hasSecrets: boolean;
  /** Its port or URL may hold variables, as may `url`. */
  ready?: { probe: Probe<number | string>; timeout: number };
  url?: string;
  oneshot: boolean;
  /** Numbers, and names of variables. */
  ports: (number | string)[];
  /** Patterns from the project's root. */
  watch: string[];
  restart: (typeof RESTART_POLICIES)[number];
  stop: { command?: string; signal: `SIG${(typeof STOP_SIGNALS)[number]}`; timeout: number };
}

export interface ConfiguredService extends ServiceSettings {
  dependsOn: { value: string; origin: Origin }[];
}

/** A service that is written without a group has one of its own name. */
export interface ServiceGroup<Service = ConfiguredService> {
  /** For a group of a project that this one extends: that project's root. */
  root?: string;
  key: string;
  name: string;
  description?: string;
  services: Service[];
}

export function isPort(port: number): boolean {
  return Number.isInteger(port) && port >= 1 && port <= 65_535;
}

export function isHttpUrl(text: string): boolean {
  return /^https?:\/\//i.test(text) && URL.canParse(text);
}
