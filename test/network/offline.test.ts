import { expect, test } from "bun:test";
import { failure, onlineProject, storeHas } from "./scenario.ts";

test("--offline on a new machine makes no request, and says what is missing", async () => {
  const { box, net } = await onlineProject(`packages = ["jq"]`, { cache: true, retries: true });
  box.must(["devshell", "lock"]);
  net.newMachine();
  expect(net.requests()).not.toEqual([]);
  expect(failure(box, "--offline", "run", "jq")).toMatch(/this machine lacks `jq`.*nixpkgs .* is not on this machine/s);
  for (const line of ["add hello", "search jq", "update", "develop github:NixOS/nixpkgs/nixpkgs-unstable#jq -c true"])
    expect(failure(box, "--offline", ...line.split(" "))).toContain("without --offline");
  expect(net.requests()).toEqual([]);
});

test("--offline builds what needs no download, and starts no build of what does", async () => {
  const overlay = `{
    fetched = mkPackage { pname = "fetched"; buildInputs = [ tool1 ]; src = import <nix/fetchurl.nix> {
      url = "https://files.example.test/fetched.tar"; sha256 = "${Bun.SHA256.hash("source", "hex")}";
    }; };
  }`;
  const { box, net } = await onlineProject(`packages = ["hello", "fetched"]`, { overlay, cache: true });
  net.serve("https://files.example.test/fetched.tar", "source");
  box.must(["devshell", "lock"]);
  net.requests();
  expect(failure(box, "--offline", "build")).toMatch(/`fetched` is not on this machine.*would download fetched.tar/s);
  expect(storeHas(box, "-tool1-1.0")).toBe(false);
  box.write("devshell.toml", `packages = ["hello", "tool1"]`);
  expect(box.must(["devshell", "--offline", "run", "hello"])).toBe("Hello, world!");
  expect(storeHas(box, "-tool1-1.0")).toBe(true);
  expect(net.requests()).toEqual([]);
});

test("--offline keeps git from the network too", async () => {
  const { box, net } = await onlineProject(`packages = ["jq"]\nnixpkgs.overlays = ["./overlay.nix"]`);
  box.write("overlay.nix", "_: _: { }");
  box.must(["devshell", "lock"]);
  box.write(
    "overlay.nix",
    `import (builtins.fetchGit { url = "https://git.example.test/o"; rev = "${"1".repeat(40)}"; })`,
  );
  net.requests();
  expect(failure(box, "--offline", "build")).toContain("is not on this machine");
  expect(net.requests()).toEqual([]);
});
