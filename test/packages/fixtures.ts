import { expect } from "bun:test";
import { cpSync, existsSync } from "node:fs";
import { REAL_LIB, sandbox } from "../harness/index.ts";
import { PKGS } from "../harness/paths.ts";
import type { RunOptions } from "../harness/process.ts";
import type { Files, Sandbox } from "../harness/sandbox.ts";

export const SYSTEM = `${process.arch === "arm64" ? "aarch64" : "x86_64"}-${process.platform}`;

/** Nix code for the test package set, in a flake that has no inputs. */
export const IMPORT_PKGS = `import ${PKGS}`;

/** Nix code for a package whose one program prints `says`, which may hold Nix interpolations. */
export function tool(name: string, says: string, pkgs = "pkgs"): string {
  return `${pkgs}.mkPackage { pname = "${name}"; scripts.${name} = "echo ${says}"; }`;
}

/** Commits a flake that carries the package builder, so that it needs nothing from outside. Gives its url. */
export function flakeRepo(box: Sandbox, folder: string, outputs: string, subfolder = "."): string {
  box.write({
    [`${folder}/${subfolder}/mk.nix`]: box.read(`${PKGS}/builder/mk-package.nix`),
    [`${folder}/${subfolder}/flake.nix`]: `{ outputs = { self }: let
      system = "${SYSTEM}";
      pkgs.mkPackage = import ./mk.nix { inherit system; config = { }; };
    in { ${outputs} }; }`,
  });
  box.commit(folder);
  return `git+file://${box.path(folder)}`;
}

/** A sandbox whose package set has the real `lib`, and `more` as one more overlay. */
export function sandboxWithLib(files: Files, more = "_: _: { }", shared = false): Sandbox {
  const box = sandbox(files, { awkward: true, shared });
  box.env.DEVSHELL_NIXPKGS = box.copyPkgs("../nixpkgs", { "zz.nix": more });
  addRealLib(box);
  return box;
}

/** Gives the copy of the package set in `../nixpkgs` a `lib`. */
export function addRealLib(box: Sandbox): void {
  box.write("../nixpkgs/with-lib.nix", "_: _: { lib = import ./lib; }");
  cpSync(existsSync(`${REAL_LIB}/lib/modules.nix`) ? `${REAL_LIB}/lib` : REAL_LIB, box.path("../nixpkgs/lib"), {
    recursive: true,
    dereference: true,
  });
}

export function lockFlake(box: Sandbox, cwd = "."): void {
  box.must(["nix", "--extra-experimental-features", "nix-command flakes", "flake", "lock"], { cwd });
}

/** What a line of bash prints in the project's environment. */
export function inside(box: Sandbox, line: string, options: RunOptions = {}): string {
  return box.must(["devshell", "run", "bash", "-c", line], options);
}

/** The error of a build that must fail. */
export function buildError(box: Sandbox): string {
  const { stderr, code } = box.devshell("build");
  expect({ stderr, code }).toMatchObject({ code: 1 });
  expect(stderr).not.toMatch(/devshell-problem|while evaluating|bug in devshell/);
  return stderr;
}

/** The Nix programs that an action starts. */
export function nixPrograms(box: Sandbox, action: () => unknown): string[] {
  box.nixCalls();
  action();
  return box.nixCalls().map((call) => call.split(" ", 1)[0] as string);
}
