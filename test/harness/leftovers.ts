import { readdirSync, readFileSync, readlinkSync } from "node:fs";

function mentions(pid: string, root: string): boolean {
  try {
    const places = `${readlinkSync(`/proc/${pid}/cwd`)}/\0${readFileSync(`/proc/${pid}/environ`, "latin1")}`;
    return places.includes(`${root}/`);
  } catch {
    return false;
  }
}

/** The processes that work in a sandbox or have its variables. */
export function processesOf(root: string): number[] {
  if (process.platform === "linux")
    return readdirSync("/proc")
      .filter((name) => /^\d+$/.test(name) && mentions(name, root))
      .map(Number);
  const lines = Bun.spawnSync(["ps", "-axEww", "-o", "pid=,command="]).stdout.toString().split("\n");
  return lines.filter((line) => line.includes(`${root}/`)).map((line) => Number.parseInt(line, 10));
}

/** Looks again after each round, because a loop may have started another child meanwhile. */
export async function killProcessesOf(root: string): Promise<void> {
  for (let round = 0; round < 100; round++) {
    const pids = processesOf(root).filter((pid) => pid !== process.pid);
    if (pids.length === 0) return;
    for (const pid of pids) {
      try {
        process.kill(pid, "SIGKILL");
      } catch {}
    }
    await Bun.sleep(10);
  }
}
