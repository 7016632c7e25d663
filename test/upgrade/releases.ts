// A released binary writes what users keep. Then today's binary takes its place, and must carry on with all of it.
import { beforeAll, describe } from "bun:test";
import { copyFileSync, existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { BINARY, REPO, type Sandbox } from "../harness/index.ts";

/** Oldest first. Both call themselves 0.1.0. */
export const RELEASED_COMMITS = ["d7c75f5", "18a0ed4"] as const;

const TOOLS = process.env.DEVSHELL_TEST_TOOLS || `/var/tmp/devshell-test-tools-${process.geteuid?.()}`;

export interface Release {
  commit: (typeof RELEASED_COMMITS)[number];
  /** Makes this release the sandbox's `devshell`. */
  installIn(box: Sandbox): Sandbox;
}

function must(argv: string[], cwd: string): void {
  const { success, stderr } = Bun.spawnSync(argv, { cwd });
  if (!success) throw new Error(`${argv.join(" ")} failed:\n${stderr}`);
}

/** Builds the commit at the first use, and keeps the binary for later runs. */
function releasedBinary(commit: string): string {
  const binary = join(TOOLS, "releases", commit);
  if (existsSync(binary)) return binary;
  mkdirSync(join(TOOLS, "releases"), { recursive: true });
  const source = mkdtempSync(`${binary}-`);
  try {
    must(["git", "archive", "--output", join(source, "source.tar"), commit], REPO);
    must(["tar", "-xf", "source.tar"], source);
    symlinkSync(join(REPO, "node_modules"), join(source, "node_modules"));
    must(["scripts/build"], source);
    renameSync(join(source, "dist/devshell"), binary);
  } finally {
    rmSync(source, { recursive: true, force: true });
  }
  return binary;
}

/** One rename, as install.sh does it. */
export function install(box: Sandbox, binary: string): Sandbox {
  copyFileSync(binary, join(box.bin, "next"));
  renameSync(join(box.bin, "next"), join(box.bin, "devshell"));
  return box;
}

/** Puts today's binary in the place of the released one. */
export function upgrade(box: Sandbox): void {
  install(box, BINARY);
}

/** Defines the tests once for each release. A clone without that commit skips them, but in CI it fails them. */
export function afterEachRelease(
  define: (release: Release) => void,
  commits: readonly Release["commit"][] = RELEASED_COMMITS,
): void {
  for (const commit of commits) {
    const hasCommit = Bun.spawnSync(["git", "cat-file", "-e", `${commit}^{commit}`], { cwd: REPO }).success;
    const runs = hasCommit || !!process.env.CI;
    if (!runs) console.warn(`SKIPPED: upgrade tests, because this clone lacks the commit ${commit}`);
    describe.if(runs)(`after an upgrade from ${commit}`, () => {
      beforeAll(() => void releasedBinary(commit));
      define({ commit, installIn: (box) => install(box, releasedBinary(commit)) });
    });
  }
}
