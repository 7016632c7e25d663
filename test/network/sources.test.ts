// nixpkgs comes from a binary cache or is unpacked by devshell, and either way Nix's hash and store paths result.
import { expect, test } from "bun:test";
import { readdirSync, symlinkSync } from "node:fs";
import { narHashOf, readArchive } from "../../src/nix/sources/archive.ts";
import { sandbox } from "../harness/index.ts";
import { failure, onlineProject } from "./scenario.ts";

const URL = "github:NixOS/nixpkgs/nixpkgs-unstable";
const nix = (box, ...args: string[]) =>
  box.must(["nix", "--extra-experimental-features", "nix-command flakes", ...args]);
const downloads = (net) => net.requests().filter(({ url }) => url.includes("codeload")).length;
const unpacked = (box) => {
  const folder = box.path("~/.cache/devshell/sources");
  return box.exists(folder) ? readdirSync(folder).map((name) => `${folder}/${name}`) : [];
};

test("an archive has Nix's hash in each tar format, and an odd one is left to Nix", async () => {
  const long = "long-name-".repeat(9);
  const box = sandbox({
    "top/a.b": "",
    "top/a/run": "#!/bin/sh\n",
    "top/a-b": "12345678",
    "top/é": "x",
    "top/😀": "y",
  });
  box.write({ [`top/${long}/${long}`]: "x".repeat(70_001), "top/Z": "z".repeat(65_500), "top/\uff5e": "" });
  symlinkSync(`${long}/${long}`, box.path("top/link"));
  box.commit("top");
  const read = async (command: string) => {
    box.must(["sh", "-c", command]);
    return readArchive(Buffer.from(await Bun.file(box.path("x.tar")).bytes()));
  };
  const ofGit = await read("git -C top archive --prefix=top/ -o ../x.tar HEAD && rm -rf top/.git");
  const hash = nix(box, "hash", "path", "top");
  expect(narHashOf(ofGit)).toBe(hash);
  for (const format of ["gnu", "pax"]) expect(narHashOf(await read(`tar --format=${format} -cf x.tar top`))).toBe(hash);
  for (const odd of [
    "truncate -s 3000 x.tar",
    "tar -Pcf x.tar top/../top",
    "tar -cf x.tar top/link && tar -rf x.tar --transform=s,Z,link/Z, top/Z",
    "mkdir two && tar -cf x.tar top two",
    "ln top/Z top/hard && tar -cf x.tar top",
  ])
    expect([odd, await read(odd)]).toEqual([odd, undefined]);
});

test("the pin and the store paths are Nix's, also of packages that depend on where nixpkgs lies", async () => {
  const telling = (name: string, path: string) => `${name} = mkPackage { pname = "${name}"; scripts.x = ${path}; };`;
  const overlay = `{ ${telling("copies", '"${./.}"')} ${telling("tells", "toString ./.")} }`;
  const { box, net } = await onlineProject(`packages = ["hello", "copies"]`, { overlay });
  box.must(["devshell", "build"]);
  expect([downloads(net), unpacked(box).length]).toEqual([1, 1]);
  expect(box.bash("ls -d ~/.cache/nix/tarball-cache*").stdout).toBe("");
  box.must(["devshell", "add", "tells"]);
  expect(downloads(net)).toBe(0);
  const lock = JSON.parse(box.read("devshell.lock"));
  box.write("../flake/flake.nix", `{ inputs.s = { url = "${URL}"; flake = false; }; outputs = _: { }; }`);
  nix(box, "flake", "lock", `path:${box.path("../flake")}`);
  const { locked } = JSON.parse(box.read("../flake/flake.lock")).nodes.s;
  expect(lock.sources[URL]).toEqual(locked);
  const set = `import (builtins.fetchTree (builtins.fromJSON ''${JSON.stringify(locked)}'')) { system = "aarch64-linux"; }`;
  for (const name of ["hello", "copies", "tells"])
    expect(lock.packages[name][0].paths["aarch64-linux"]).toEqual([
      nix(box, "eval", "--impure", "--raw", "--expr", `(${set}).${name}.outPath`),
    ]);
});

test("a pinned source comes from a binary cache that has it, unsigned, and GitHub must bear out its hash", async () => {
  const { box, net } = await onlineProject(`packages = ["hello", "github:acme/tools#jq"]`, { cache: true });
  box.write("../tools/default.nix", `import ${box.path("../nixpkgs")}`);
  net.publish("acme/tools", "../tools");
  box.must(["devshell", "lock"]);
  const sources = ["../nixpkgs", "../tools"].map((folder) => nix(box, "store", "add-path", "--name", "source", folder));
  nix(box, "copy", "--to", `file://${net.folder}/cache`, ...sources);
  net.newMachine();
  net.requests();
  box.must(["devshell", "lock", "--locked"]);
  expect(net.requests().filter(({ url }) => url.includes("github"))).toEqual([]);
  const lock = JSON.parse(box.read("devshell.lock"));
  lock.sources[URL].narHash = `sha256-${"A".repeat(43)}=`;
  box.write("devshell.lock", JSON.stringify(lock));
  expect(failure(box, "add", "cowsay")).toMatch(/NAR hash mismatch.*devshell update/s);
});

test("`push --nixpkgs` spares teammates GitHub, and a config that names NIXPKGS_PATH has it on every machine", async () => {
  const { box, net } = await onlineProject(`packages = ["hello"]`, { cache: true });
  box.must(["devshell", "lock"]);
  net.newMachine();
  box.must(["devshell", "push", "--nixpkgs", `file://${net.folder}/cache?secret-key=${net.folder}/cache.secret`]);
  net.newMachine();
  net.requests();
  expect(box.must(["devshell", "run", "sh", "-c", "echo $NIXPKGS_PATH"])).toBe("");
  box.append("devshell.toml", '\nenv.NIXPKGS_PATH.eval = "$NIXPKGS_PATH"');
  expect(box.must(["devshell", "run", "sh", "-c", "ls $NIXPKGS_PATH"])).toContain("default.nix");
  box.nixCalls();
  box.must(["devshell", "run", "sh", "-c", "ls $NIXPKGS_PATH"]);
  expect(box.nixCalls()).toEqual([]);
  box.must(["devshell", "add", "jq"]);
  expect(net.requests().filter(({ url }) => url.includes("github"))).toEqual([]);
});

test("a damaged copy is fetched again, and `gc` drops those that no environment names", async () => {
  const { box, net } = await onlineProject(`packages = ["hello"]`);
  box.must(["devshell", "build"]);
  box.delete(`${unpacked(box)[0]}/builder/mk-package.nix`);
  box.must(["devshell", "add", "jq"]);
  expect(downloads(net)).toBe(2);
  net.publishNixpkgs(box.copyPkgs("../newer", { "zz.nix": "_: _: { }" }));
  box.must(["devshell", "update"]);
  const current = box.must(["devshell", "run", "printenv", "NIXPKGS_PATH"]);
  expect(box.must(["devshell", "gc", "--older-than", "0"])).toContain("dropped 1 copy of nixpkgs");
  expect(unpacked(box)).toEqual([current]);
});

test("with a token nixpkgs is unpacked too, and `update` does not settle for GitHub's earlier answer", async () => {
  const { box, net } = await onlineProject(`packages = ["hello"]`);
  net.acceptToken("good");
  box.env.GITHUB_TOKEN = "good";
  box.must(["devshell", "lock"]);
  expect(unpacked(box)).toHaveLength(1);
  net.fail("/commits/", 503);
  expect(failure(box, "update")).toContain("HTTP 503");
});

test.each(["xz", "zst"])("a channel's pinned tarball is unpacked from %s", async (ending) => {
  const url = `https://releases.nixos.org/nixpkgs/nixexprs.tar.${ending}`;
  const { box, net } = await onlineProject(`packages = ["hello"]\nnixpkgs.url = "${url}"`);
  const pack = `tar -C .. -c${ending === "xz" ? "J" : ""}f - nixpkgs`;
  const { stdout } = Bun.spawnSync(["sh", "-c", pack], { cwd: box.project });
  net.serve(url, ending === "xz" ? stdout : Bun.zstdCompressSync(stdout));
  box.must(["devshell", "lock"]);
  net.newMachine();
  box.must(["devshell", "lock", "--locked"]);
  expect(unpacked(box)).toHaveLength(1);
});
