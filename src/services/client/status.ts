import type { NamedGroup } from "../../plan/service-names.ts";
import { escapeControls, paint, type Style } from "../../ui/output.ts";
import { logPath } from "../log-file.ts";
import { idOf, isLive, type ServicePhase, type ServiceRecord } from "../records.ts";

/** A group of the config, or one that has run, or both. */
export interface KnownGroup extends NamedGroup {
  records: ServiceRecord[];
  /** The services whose config is not the one that they were started with. */
  changed?: string[];
}

/** The groups as the records alone describe them. */
export function groupsOf(all: readonly ServiceRecord[]): KnownGroup[] {
  return Array.from(Map.groupBy(all, ({ root, group }) => idOf({ root, group })).values(), (records) => {
    const [{ root, groupKey: key, group: name }] = records as [ServiceRecord];
    return { root, key, name, records, services: records.map(({ key, service: name }) => ({ key, name })) };
  });
}

interface ServiceStatus {
  name: string;
  state: ServicePhase;
  pid: number | null;
  restarts: number;
  reason: string | null;
  log: string | null;
  configChanged: boolean;
  url: string | null;
  loginVariable: string | null;
  ports: number[];
}

/** `status --json` prints these as `{ "groups": [...] }`, so scripts rely on the fields and on the states. */
export interface GroupStatus {
  name: string;
  state: "starting" | "running" | "stopping" | "stopped" | "failed" | "orphaned";
  /** The supervisor's. */
  pid: number | null;
  detached: boolean;
  configChanged: boolean;
  services: ServiceStatus[];
}

function groupState(records: readonly ServiceRecord[]): GroupStatus["state"] {
  const live = records.filter(isLive);
  if (live.length === 0) return records.some(({ phase }) => phase === "failed") ? "failed" : "stopped";
  if (live.some(({ phase }) => phase === "orphaned")) return "orphaned";
  if (live.every(({ isStopping }) => isStopping)) return "stopping";
  return live.every(({ wasReady }) => wasReady) ? "running" : "starting";
}

export function statusOf({ name, services, records, changed = [] }: KnownGroup, supervisor?: number): GroupStatus {
  const names = new Set([...records.map(({ service }) => service), ...services.map((service) => service.name)]);
  const state = groupState(records);
  const isSupervised = state !== "orphaned" && records.some(isLive);
  return {
    name,
    state,
    pid: (isSupervised && supervisor) || null,
    detached: isSupervised && !records.some(({ isInForeground }) => isInForeground),
    configChanged: changed.length > 0,
    services: Array.from(names, (service): ServiceStatus => {
      const record = records.find((each) => each.service === service);
      const live = record && isLive(record) ? record : undefined;
      return {
        name: service,
        state: record?.phase ?? "stopped",
        pid: live?.pid ?? null,
        restarts: record?.restarts ?? 0,
        reason: record?.reason ?? live?.fault ?? null,
        log: record ? logPath(record) : null,
        configChanged: changed.includes(service),
        url: live?.url ?? null,
        loginVariable: live?.loginVariable ?? null,
        ports: live?.ports ?? [],
      };
    }),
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

interface Row {
  name: string;
  state: string;
  facts: (string | false | null | 0)[];
}

function addressesOf({ url, loginVariable, ports }: ServiceStatus): Row["facts"] {
  const others = ports.filter((port) => !url?.includes(`:${port}`)).map((port) => `port ${port}`);
  return [url, loginVariable && `login in $${loginVariable}`, ...others];
}

/** A service that has no group of another name takes one row. */
function rowsOf({ name, state, pid, detached, configChanged, services }: GroupStatus): Row[] {
  const advice = [
    configChanged && `the config has changed since the start: \`devshell services restart ${name}\` applies it`,
    state === "orphaned" && "its supervisor has gone: `devshell services down` cleans up",
  ];
  const rows = services.map((service) => ({
    name: `  ${service.name}`,
    state: service.state,
    facts: [
      ...addressesOf(service),
      service.pid && `pid ${service.pid}`,
      service.restarts > 0 && `restarts: ${service.restarts}`,
      service.reason,
      service.configChanged && services.length > 1 && "config changed",
    ] as Row["facts"],
  }));
  const [only] = rows;
  if (only && services.length === 1 && services[0]?.name === name.split("/").at(-1))
    return [{ name, state: only.state, facts: [...only.facts, ...advice] }];
  return [{ name, state, facts: [pid && `pid ${pid}`, detached && "detached", ...advice] as Row["facts"] }, ...rows];
}

export function statusTable(groups: GroupStatus[], detail: "all" | "addresses"): string {
  const rows = groups.flatMap((group): Row[] =>
    detail === "all" ? rowsOf(group) : group.services.map((service) => ({ ...service, facts: addressesOf(service) })),
  );
  const nameWidth = Math.max(...rows.map(({ name }) => name.length));
  const stateWidth = Math.max(...rows.map(({ state }) => state.length));
  return rows
    .map(({ name, state, facts }) => {
      const rest = escapeControls(" ".repeat(stateWidth - state.length + 2) + facts.filter(Boolean).join("  "));
      return `${escapeControls(name).padEnd(nameWidth)}  ${paint(COLOURS[state] ?? "yellow", state, 1)}${rest}`.trimEnd();
    })
    .join("\n");
}
