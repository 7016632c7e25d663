// The projects that the hook's benchmark needs beside the usual ones.

import { symlinkSync } from "node:fs";
import type { Sandbox } from "../../test/harness/index.ts";
import { defaultShell, flake, NIX } from "../../test/nix-shells/fixtures.ts";

const NIX_FILES = 50;
const LOCK_BYTES = 200_000;

function numbered(count: number, text: (index: number) => string): string {
  return Array.from({ length: count }, (_, index) => text(index)).join("\n");
}

function allowAndBuild(box: Sandbox, cwd: string): void {
  for (const args of [["allow", "--always"], ["build"]]) box.must(["devshell", ...args], { cwd });
}

/** A locked git flake whose shell has as many packages and variables as the usual project. */
function writeFlake(box: Sandbox, folder: string, more: string): void {
  const packages = numbered(10, (n) => `pkgs.tool${n}`);
  const variables = numbered(10, (n) => `VAR${n} = "value-0/more";`);
  box.write(`${folder}/flake.nix`, flake(box, defaultShell(`packages = [ ${packages} ]; ${variables} ${more}`)));
  box.commit(folder);
  box.must([...NIX, "flake", "lock"], { cwd: folder });
  box.commit(folder);
}

/** Writes two with dotenv files, `devshell-shell-hook` and `devshell-large`. The usual projects must be there. */
export function writeHookProjects(box: Sandbox): void {
  for (const [folder, lines] of Object.entries({ "devshell-dotenv": 10, "devshell-long-dotenv": 1000 })) {
    box.write({
      [`${folder}/devshell.toml`]: `devshell.dotenv = [".env"]\n${box.read("devshell/devshell.toml")}`,
      [`${folder}/commands.toml`]: box.read("devshell/commands.toml"),
      [`${folder}/.env`]: numbered(lines, (n) => `SECRET${n}=secret-${n}`),
    });
    allowAndBuild(box, folder);
  }

  box.copyPkgs();
  for (let n = 0; n < NIX_FILES; n++) box.write(`devshell-large/nix/${n}.nix`, `"part-${n}"\n`);
  writeFlake(box, "devshell-large", `PARTS = [ ${numbered(NIX_FILES, (n) => `(import ./nix/${n}.nix)`)} ];`);
  box.append("devshell-large/flake.lock", "\n".repeat(LOCK_BYTES));
  writeFlake(box, "devshell-shell-hook", 'shellHook = "export HOOKED=1";');
  const { url } = /url = "(?<url>.*)"/.exec(box.read("devshell/devshell.toml"))?.groups ?? {};
  for (const folder of ["devshell-large", "devshell-shell-hook"]) {
    box.write(`${folder}/devshell.toml`, `from.flake = "."\nnixpkgs.url = "${url}"\n`);
    box.commit(folder);
    allowAndBuild(box, folder);
  }
}

/** Writes `nix-direnv`, with the flake of `devshell-shell-hook`. `direnvrc` is the path of nix-direnv's script. */
export function writeNixDirenvProject(box: Sandbox, direnvrc: string): void {
  const cwd = "nix-direnv";
  writeFlake(box, cwd, 'shellHook = "export HOOKED=1";');
  box.write({ [`${cwd}/.envrc`]: "source ./direnvrc\nuse flake\n" });
  symlinkSync(direnvrc, box.path(`${cwd}/direnvrc`));
  box.must(["direnv", "allow"], { cwd });
  box.must(["direnv", "exec", ".", "tool0"], { cwd });
}

/** Gives a launcher and a shim of mise that start the same program, when called in the folder `mise-tool`. */
export function writeLaunchers(box: Sandbox): { devshell: string[]; mise: string[] } {
  const cwd = "mise-tool";
  const program = box.must(["devshell", "run", "sh", "-c", "command -v tool0"], { cwd: "devshell" });
  // mise makes shims only for the tools that it knows, so the program goes by the name of one.
  box.mkdir("../tool/bin");
  symlinkSync(program, box.path("../tool/bin/node"));
  box.write(`${cwd}/mise.toml`, `${box.read("mise/mise.toml")}\n[tools]\nnode = "20.0.0"\n`);
  for (const args of [["trust"], ["link", "node@20.0.0", box.path("../tool")], ["reshim"]])
    box.must(["mise", ...args], { cwd });
  return {
    devshell: [`${box.must(["devshell", "bin"], { cwd: "devshell" })}/tool0`],
    mise: [box.path("~/.local/share/mise/shims/node")],
  };
}
