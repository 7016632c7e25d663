import { afterAll, onTestFinished } from "bun:test";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { REPO } from "./paths.ts";
import type { Env, Result } from "./process.ts";
import type { Sandbox } from "./sandbox.ts";

export interface ReleaseServer {
  url: string;
  /** The paths asked for so far. */
  requests: string[];
}

/** Serves a folder on loopback, for one test or, if shared, for the whole file. */
export function serveFolder(folder: string, { shared = false } = {}): ReleaseServer {
  const requests: string[] = [];
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    fetch(request) {
      const path = new URL(request.url).pathname;
      requests.push(path);
      const file = join(folder, path);
      return existsSync(file) ? new Response(Bun.file(file)) : new Response("not found", { status: 404 });
    },
  });
  (shared ? afterAll : onTestFinished)(() => server.stop(true));
  return { url: server.url.origin, requests };
}

/** Takes devshell, Node and Bun out of the sandbox, and any other program that matches. */
export function withoutDevshell(box: Sandbox, alsoWithout = "devshell"): Sandbox {
  box.env.PATH = box.pathWithout(new RegExp(`^(devshell|node|nodejs|npm|npx|bun|bunx|${alsoWithout})$`));
  return box;
}

/** Runs a line in the background, which leaves this process free to serve the downloads. */
export function runWhileServing(box: Sandbox, line: string, env: Env = {}): Promise<Result> {
  return box.start(["sh", "-c", line], { env }).done;
}

/** Copies the files that a clone would have, as they are now, and gives the copy's path. */
export function copyCheckout(box: Sandbox): string {
  const copy = box.mkdir("../checkout");
  const wanted = ["src", "scripts", "package.json", "package-lock.json", "tsconfig.json", "install.sh", ".gitignore"];
  box.must(["cp", "-R", ...wanted.map((name) => join(REPO, name)), copy]);
  return copy;
}
