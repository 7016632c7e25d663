// A lock that a release wrote opens unchanged.
import { expect, test } from "bun:test";
import { sandbox } from "../harness/index.ts";
import { evaluations, newMachine, signedCache } from "../lock/scenario.ts";
import { afterEachRelease, upgrade } from "./releases.ts";

afterEachRelease((release) => {
  test("the lock stays as it is, and still spares a new machine all evaluation", () => {
    const box = release.installIn(sandbox());
    delete box.env.DEVSHELL_NIXPKGS;
    const cache = signedCache(box);
    box.write("devshell.toml", `nixpkgs.url = "${box.pkgsRepo().url}"\npackages = ["hello", "multi"]\n${cache.config}`);
    box.must(["devshell", "lock"]);
    box.must(["devshell", "push", cache.pushUrl]);
    const lock = box.read("devshell.lock");

    upgrade(box);
    newMachine(box);
    expect(box.must(["devshell", "--locked", "run", "hello"])).toBe("Hello, world!");
    expect(evaluations(box)).toEqual([]);
    box.must(["devshell", "lock"]);
    expect(box.read("devshell.lock")).toBe(lock);

    // A teammate who has not upgraded can read what today's binary writes.
    box.must(["devshell", "add", "jq"]);
    release.installIn(box);
    expect(box.must(["devshell", "--locked", "run", "jq"])).toBe("jq-1.7");
    box.must(["devshell", "lock", "--locked"]);
  });
});
