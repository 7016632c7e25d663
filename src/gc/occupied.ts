import { readFileSync } from "node:fs";
import { cachePath } from "../cache/layout.ts";
import { findHostProgram } from "../host/environment.ts";
import { childrenOf } from "./listing.ts";

function readOrNothing(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    // Another user's process, or one that has ended.
    return "";
  }
}

/** The arguments and variables of every process that we may look at. */
function processDescriptions(): string[] {
  if (process.platform === "linux") {
    return childrenOf("/proc")
      .filter((path) => /\/\d+$/.test(path))
      .flatMap((path) => [readOrNothing(`${path}/environ`), readOrNothing(`${path}/cmdline`)]);
  }
  const ps = findHostProgram("ps");
  return ps ? [Bun.spawnSync([ps, "-xEww", "-o", "command="], { env: {}, stderr: "ignore" }).stdout.toString()] : [];
}

/** The environments that a running process was started in, this one included. */
export function occupiedEnvironments(): Set<string> {
  const prefix = `${cachePath("environments")}/`;
  const texts = [...processDescriptions(), process.env.DEVSHELL_DIR ?? ""];
  return new Set(
    texts.flatMap((text) =>
      text
        .split(prefix)
        .slice(1)
        .map((rest) => prefix + /^\w*/.exec(rest)?.[0]),
    ),
  );
}
