import { expect } from "bun:test";
import { type Files, type Sandbox, type SandboxOptions, sandbox } from "../harness/sandbox.ts";

/** A service that has a child, and writes both pids to `pids`. */
export const SLEEPER = "sleep 999 & echo $$ $! >>pids; wait";

export function service(name: string, command: string, more = "", group = "g"): string {
  return `[serviceGroups.${group}.services.${name}]\ncommand = ${JSON.stringify(command)}\n${more}\n`;
}

/** A project whose services are stopped after the test. */
export function project(config: string, files: Files = {}, options: SandboxOptions = {}): Sandbox {
  const box = sandbox({ "devshell.toml": config, ...files }, options);
  box.onCleanup(() => box.devshell("services", "down"));
  return box;
}

export function up(box: Sandbox, ...group: string[]): void {
  box.must(["devshell", "services", "up", "-d", ...group]);
}

export function down(box: Sandbox, ...group: string[]): void {
  box.must(["devshell", "services", "down", ...group]);
}

export function status(box: Sandbox, group = "g") {
  return JSON.parse(box.must(["devshell", "services", "status", "--json", group])).groups[0];
}

export function isRunning(pid: number): boolean {
  return /^[^Z]/.test(
    Bun.spawnSync(["ps", "-o", "stat=", "-p", String(pid)])
      .stdout.toString()
      .trim(),
  );
}

export function pids(box: Sandbox): number[] {
  const all = box.read("pids").trim().split(/\s+/).map(Number);
  expect(all.every((pid) => pid > 1)).toBe(true);
  return all;
}

export function survivors(box: Sandbox): number[] {
  return pids(box).filter(isRunning);
}

export async function eventually(holds: () => boolean, describe = () => String(holds)): Promise<void> {
  const deadline = Date.now() + Number(process.env.DEVSHELL_TEST_PATIENCE_MS ?? 90_000);
  while (!holds()) {
    if (Date.now() > deadline) throw new Error(`never came to hold: ${describe()}`);
    await Bun.sleep(50);
  }
}

export async function killSupervisor(box: Sandbox, group = "g"): Promise<void> {
  const { pid } = status(box, group);
  expect(pid).toBeGreaterThan(1);
  process.kill(pid, "SIGKILL");
  await eventually(() => !isRunning(pid));
}

export function freePort(): number {
  const listener = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } });
  const { port } = listener;
  listener.stop(true);
  return port;
}
