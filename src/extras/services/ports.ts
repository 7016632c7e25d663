// Gives each checkout its own TCP ports, and remembers them.
import { readdirSync, rmSync, symlinkSync } from "node:fs";
import { type EnvStep, text } from "../../config/model.ts";
import { linkTarget, makePrivateFolder, statIfPresent } from "../../host/files.ts";
import { dataFolder } from "../../host/folders.ts";
import { hashBytes } from "../../host/hash.ts";
import { errorCode, type Origin, UserError } from "../../ui/errors.ts";

/** Below the ports that Linux and macOS hand to outgoing connections. */
const RANGE = { first: 20_000, size: 10_000 };

/** Its value is empty until `withPorts` fills it in, as reading a config must not reserve anything. */
type PortStep = EnvStep & { takesFreePort: true };

export function freePortStep(name: string, origin: Origin): PortStep {
  return { kind: "set", name, origin, value: [], takesFreePort: true };
}

/**
 * Holds a link for each port that is given out: its name is the port, and its target is `NAME=ROOT`. Creating the link
 * is the lock. It is outside the project, so that `git clean` or a copy of the folder changes nobody's port.
 */
function registry(): string {
  return `${dataFolder()}/ports`;
}

function isFree(port: number): boolean {
  return ["127.0.0.1", "::1"].every((hostname) => {
    try {
      Bun.listen({ hostname, port, exclusive: true, socket: { data() {} } }).stop(true);
      return true;
    } catch (error) {
      return errorCode(error) !== "EADDRINUSE";
    }
  });
}

function reserve(owner: string, candidates: number[]): number | undefined {
  makePrivateFolder(registry());
  return candidates.find((port) => {
    const link = `${registry()}/${port}`;
    try {
      symlinkSync(owner, link);
    } catch (error) {
      if (errorCode(error) !== "EEXIST") throw error;
      return linkTarget(link) === owner;
    }
    // Only after the link: a second devshell in this checkout would take our trial of the port for a server.
    if (isFree(port)) return true;
    rmSync(link, { force: true });
    return false;
  });
}

function releaseAbandoned(): void {
  for (const name of readdirSync(registry())) {
    const root = linkTarget(`${registry()}/${name}`)?.replace(/^\w+=/, "");
    if (root && !statIfPresent(root)) rmSync(`${registry()}/${name}`, { force: true });
  }
}

function portFor(root: string, name: string): number {
  const owner = `${name}=${root}`;
  // Starting from a hash makes it likely that the port is the same after the registry is lost.
  const start = Number.parseInt(hashBytes(owner).slice(0, 8), 16);
  const candidates = Array.from({ length: RANGE.size }, (_, step) => RANGE.first + ((start + step) % RANGE.size));
  const isOurs = (port: number): boolean => linkTarget(`${registry()}/${port}`) === owner;
  const given = new Set(statIfPresent(registry()) ? readdirSync(registry()).map(Number) : []);
  let port = candidates.find((each) => given.has(each) && isOurs(each)) ?? reserve(owner, candidates);
  if (port === undefined) {
    releaseAbandoned();
    port = reserve(owner, candidates);
  }
  if (port !== undefined) return port;
  throw new UserError({
    message: `no port from ${RANGE.first} to ${RANGE.first + RANGE.size - 1} is free for \`${name}\``,
    help: `delete the checkouts that you no longer use; ${registry()} lists them`,
  });
}

/** A free port that no checkout is ever given, for the user to choose by hand. */
export function sparePort(taken: number): number {
  let port = RANGE.first + RANGE.size + (taken % 2000);
  while (port === taken || !isFree(port)) port++;
  return port;
}

/** The same steps, with this checkout's ports as plain values. Entering then needs no process to find them. */
export function withPorts(steps: readonly EnvStep[], root: string): EnvStep[] {
  return steps.map((step): EnvStep => {
    if (!("takesFreePort" in step)) return step;
    const { name, origin, stage } = step;
    // A port that [env] chooses applies from here on, as the URLs of ready-made services are made before [env].
    const last = steps.findLast((each) => each.name === name && each.root === step.root);
    const [chosen, ...rest] = last?.kind === "set" ? last.value : [];
    const isChosen = chosen?.kind === "text" && rest.length === 0;
    // The services of an extended project run there, on that project's ports.
    const value = isChosen ? chosen : text(String(portFor(step.root ?? root, name)));
    return { kind: "set", name, origin, stage, value: [value] };
  });
}
