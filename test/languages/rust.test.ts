import { expect, test } from "bun:test";
import { sandbox } from "../harness/index.ts";
import { network } from "../harness/network.ts";

// Shaped like oxalica/rust-overlay. Its rustc prints what was asked for.
const overlay = (stable: string) => ({
  "../overlay/flake.nix": `{
  inputs.nixpkgs.url = "github:NixOS/never-fetched";
  outputs = _: { overlays.default = final: _: { rust-bin.fromRustupToolchain = { channel, profile, components, targets }:
    if channel == "1.999" then throw "No stable 1.999.* is available" else final.mkPackage {
      pname = "rust";
      scripts.rustc = "echo \${if channel == "stable" then "${stable}" else channel} \${profile} \${toString (components ++ targets)}";
      files = if builtins.elem "rust-src" components then { "lib/rustlib/src/rust/library/core" = ""; } else { };
    }; }; };
}`,
  "../overlay/flake.lock": JSON.stringify({
    version: 7,
    root: "root",
    nodes: {
      root: { inputs: { nixpkgs: "nixpkgs" } },
      nixpkgs: {
        original: { type: "github", owner: "NixOS", repo: "never-fetched" },
        locked: {
          type: "github",
          owner: "NixOS",
          repo: "never-fetched",
          rev: "1".repeat(40),
          narHash: `sha256-${"A".repeat(43)}=`,
        },
      },
    },
  }),
});

async function project(options: string, files = {}) {
  const box = sandbox({ "devshell.toml": `[language.rust]\n${options}`, ...overlay("1.90.0"), ...files });
  const world = await network(box);
  world.publish("oxalica/rust-overlay", box.path("../overlay"));
  return { box, world, rustc: () => box.must(["devshell", "run", "rustc"]) };
}

test("stable is pinned like any source", async () => {
  const { box, world, rustc } = await project(`toolchain = "stable"\ntargets = ["wasm32-wasip2"]`);
  expect(rustc()).toBe("1.90.0 default wasm32-wasip2");
  box.write(overlay("1.91.0"));
  world.publish("oxalica/rust-overlay", box.path("../overlay"));
  box.delete("~/.cache");
  expect(rustc()).toBe("1.90.0 default wasm32-wasip2");
  box.must(["devshell", "update"]);
  expect(rustc()).toBe("1.91.0 default wasm32-wasip2");
});

test("rust-toolchain.toml gives the channel, components and targets, and a change to it is followed", async () => {
  const file = `[toolchain]\nchannel = "1.85.1"\nprofile = "minimal"\ncomponents = ["rust-src"]\ntargets = ["thumbv7em-none-eabi"]`;
  const { box, rustc } = await project(`toolchain = "./rust-toolchain.toml"`, { "rust-toolchain.toml": file });
  expect(rustc()).toBe("1.85.1 minimal rust-src thumbv7em-none-eabi");
  expect(box.must(["devshell", "run", "sh", "-c", 'ls "$RUST_SRC_PATH"'])).toBe("core");
  box.write("rust-toolchain.toml", "nightly-2026-01-31\r\n");
  expect(rustc()).toBe("nightly-2026-01-31 default");
  expect(box.devshell("run", "printenv", "RUST_SRC_PATH").stdout).toBe("");
});

test("a version that the overlay lacks is named", async () => {
  const { stderr } = (await project(`toolchain = "1.999"`)).box.devshell("build");
  expect(stderr).toMatch(/`Rust 1.999`.*No stable 1.999.*devshell update rust-overlay/s);
});

test("add and remove set the toolchain", async () => {
  const { box, rustc } = await project("");
  box.must(["devshell", "add", "rust@1.85"]);
  expect(rustc()).toBe("1.85 default");
  box.must(["devshell", "remove", "rust"]);
  expect(rustc()).toBe("rustc 1.80");
});

test.each([
  [`toolchain = "latest"`, "", "`latest` is no channel or version of Rust"],
  [`toolchain = "./missing/rust-toolchain.toml"`, "", "there is no ./missing/rust-toolchain.toml"],
  [`toolchain = "rust-toolchain.toml"`, "[toolchain\n", "rust-toolchain.toml is not valid TOML"],
  [`toolchain = "rust-toolchain.toml"`, `toolchain.path = "/opt/rust"`, "cannot use `toolchain.path`"],
  [`targets = ["wasm32-wasip2"]`, "", "`targets` needs `toolchain`"],
  [`toolchain = "stable"\ntools = ["cargo"]`, "", "`tools` has no effect beside `toolchain`"],
])("check refuses %s with %j", (options, file, message) => {
  const box = sandbox({ "devshell.toml": `[language.rust]\n${options}`, "rust-toolchain.toml": file });
  expect(box.devshell("check")).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
});
