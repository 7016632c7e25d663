import type { NamedGroup } from "../plan/service-names.ts";
import { escapeControls, paint, type Style } from "../ui/output.ts";
import { isActive } from "./down.ts";
import { Family } from "./family.ts";
import { logPath } from "./log-file.ts";
import {
  hasEnded,
  isLive,
  isSupervised,
  type Run,
  type RunState,
  type ServicePhase,
  type ServiceState,
} from "./state.ts";

/** A group of the config, or one that has run, or both. */
export interface KnownGroup extends NamedGroup {
  run?: Required<Run>;
  /** The services whose config is not the one that they were started with. */
  changed?: string[];
}

interface ServiceStatus {
  name: string;
  state: ServicePhase | "orphaned";
  pid: number | null;
  restarts: number;
  reason: string | null;
  log: string | null;
  configChanged: boolean;
}

/** `status --json` prints these as `{ "groups": [...] }`, so scripts rely on the fields and on the states. */
export interface GroupStatus {
  name: string;
  state: RunState["phase"] | "orphaned";
  /** The supervisor's. */
  pid: number | null;
  detached: boolean;
  configChanged: boolean;
  services: ServiceStatus[];
}

function unsupervisedPhase(service: ServiceState, isOrphaned: boolean): ServiceStatus["state"] {
  const { phase, needsStopping, mark, processes, stop } = service;
  if (isOrphaned && needsStopping && (stop.command || new Family(mark, processes).members().length > 0))
    return "orphaned";
  return phase === "failed" || phase === "finished" ? phase : "stopped";
}

export function statusOf({ name, services: configured, run, changed = [] }: KnownGroup): GroupStatus {
  const supervised = isSupervised(run) as boolean;
  const isOrphaned = !supervised && !!run && isActive(run);
  const recorded = (run?.state.services ?? []).map(
    (service): ServiceStatus => ({
      name: service.name,
      state: supervised ? service.phase : unsupervisedPhase(service, isOrphaned),
      pid: (supervised && service.pid) || null,
      restarts: service.restarts,
      reason: service.reason ?? (supervised && isLive(service) ? service.fault : undefined) ?? null,
      configChanged: changed.includes(service.name),
      log: logPath(run?.folder ?? "", service.name),
    }),
  );
  const unstarted = configured
    .map((service) => service.name)
    .filter((one) => !recorded.some((service) => service.name === one))
    .map(
      (one): ServiceStatus => ({
        name: one,
        state: "stopped",
        pid: null,
        restarts: 0,
        reason: null,
        log: null,
        configChanged: changed.includes(one),
      }),
    );
  const otherwise = recorded.some(({ state }) => state === "orphaned") ? "orphaned" : "stopped";
  return {
    name,
    state: run && (supervised || hasEnded(run.state)) ? run.state.phase : otherwise,
    pid: (supervised && run?.state.supervisor.pid) || null,
    detached: supervised && !!run?.state.detached,
    configChanged: changed.length > 0,
    services: [...recorded, ...unstarted],
  };
}

const COLOURS: Record<string, Style> = {
  running: "green",
  ready: "green",
  failed: "red",
  orphaned: "red",
  stopped: "dim",
  finished: "dim",
};

export function statusTable(groups: GroupStatus[]): string {
  const rows = groups.flatMap(({ name, state, pid, detached, configChanged, services }) => [
    {
      name,
      state,
      facts: [
        pid && `pid ${pid}`,
        detached && "detached",
        configChanged && `the config has changed since the start: \`devshell services restart ${name}\` applies it`,
        state === "orphaned" && "its supervisor has gone: `devshell services down` cleans up",
      ],
    },
    ...services.map((service) => ({
      name: `  ${service.name}`,
      state: service.state,
      facts: [
        service.pid && `pid ${service.pid}`,
        service.restarts > 0 && `restarts: ${service.restarts}`,
        service.reason,
        service.configChanged && "config changed",
      ],
    })),
  ]);
  const nameWidth = Math.max(...rows.map(({ name }) => name.length));
  const stateWidth = Math.max(...rows.map(({ state }) => state.length));
  return rows
    .map(({ name, state, facts }) => {
      const rest = escapeControls(" ".repeat(stateWidth - state.length + 2) + facts.filter(Boolean).join(", "));
      return `${escapeControls(name).padEnd(nameWidth)}  ${paint(COLOURS[state] ?? "yellow", escapeControls(state), 1)}${rest}`.trimEnd();
    })
    .join("\n");
}
