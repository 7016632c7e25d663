// A real nixpkgs as the old revision that the index names. The loopback cache makes up its packages' content.
import { expect } from "bun:test";
import { REAL_NIXPKGS, testWithOldNixpkgs } from "../harness/tiers.ts";
import { history } from "./history.ts";
import { HERE, packages, readLock } from "./scenario.ts";

testWithOldNixpkgs(
  "a version from a real old revision is locked to the paths that this revision gives",
  async () => {
    const { box, net, addRevision, publishIndex, run } = await history(packages("hello"), [], { cache: true });
    const code = `with import ${REAL_NIXPKGS} { config = { }; overlays = [ ]; };
      { inherit (gnused) version; path = gnused.outPath; }`;
    const sed = JSON.parse(box.must(["nix-instantiate", "--eval", "--strict", "--json", "--expr", code]));
    const rev = addRevision({ gnused: sed.version }, {}, REAL_NIXPKGS);
    publishIndex();
    net.standIn({
      files: { "^gnused-[\\d.]+$": { "bin/old-sed": "#!/bin/sh\necho old" } },
      except: "^(hello|bash-interactive)-",
    });
    const name = `gnused@${sed.version}`;
    // Unpacking nixpkgs can take longer than `box.devshell` waits.
    const { stderr, code: status } = await box.start(["devshell", "add", name]).done;
    expect({ stderr, status }).toMatchObject({ status: 0 });
    expect(run("old-sed; hello")).toBe("old\nHello, world!");
    const lock = readLock(box);
    expect(lock.versions[name]).toMatchObject({ rev, attribute: "gnused" });
    const { paths } = lock.packages[name][0];
    expect(paths[HERE][0]).toBe(sed.path);
    expect(Object.keys(paths)).toEqual(["aarch64-linux", "x86_64-darwin", "x86_64-linux"]);
    expect(stderr).toContain("not available for `aarch64-darwin`");
  },
  900_000,
);
