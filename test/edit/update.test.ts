import { expect, test } from "bun:test";
import { type Sandbox, sandbox } from "../harness/index.ts";
import { packages, pinnedProject, readLock } from "../lock/scenario.ts";

function release(box: Sandbox, folder = "../nixpkgs"): string {
  const file = `${folder}/basic.nix`;
  box.write(file, box.read(file).replace('"2.12"', '"2.13"').replace("echo jq-1.7", "echo patched"));
  return box.commit(folder);
}

test("update moves the pin and prints old → new versions; --dry-run only prints", () => {
  const { box, repo } = pinnedProject(packages("hello", "jq", "cowsay"));
  box.must(["devshell", "lock"]);
  expect(box.must(["devshell", "update"])).toMatch(/^\S+: up to date at \w{7} \(\d{4}-\d\d-\d\d\)$/);
  const [before, rev] = [box.read("devshell.lock"), release(box)];
  box.must(["devshell", "lock"]);
  const preview = box.must(["devshell", "update", "--dry-run"]);
  expect(box.read("devshell.lock")).toBe(before);
  expect(preview.replace(/ \(\d.{9}\)/g, "").split("\n")).toEqual([
    `${repo.url}: ${repo.rev.slice(0, 7)} → ${rev.slice(0, 7)}`,
    "  hello  2.12 → 2.13",
    "  jq     1.7 (rebuilt)",
  ]);
  expect(box.must(["devshell", "update"])).toBe(preview);
  expect(readLock(box).packages.hello[0].version).toBe("2.13");
  expect(box.must(["devshell", "run", "jq"])).toBe("patched");
  box.must(["devshell", "lock", "--locked"]);
});

test("the old versions are known also where entering wrote the lock", () => {
  const { box } = pinnedProject(packages("hello"));
  box.must(["devshell", "build"]);
  box.delete("~/.cache/devshell");
  release(box);
  expect(box.must(["devshell", "update"])).toContain("hello  2.12 → 2.13");
});

test("update SOURCE moves that pin alone", () => {
  const { box, repo, configure } = pinnedProject("");
  const tools = box.pkgsRepo("../toolbox");
  configure(packages("hello", `${tools.url}#jq`));
  box.must(["devshell", "lock"]);
  const revs = () => [repo, tools].map(({ url }) => readLock(box).sources[url].rev);
  const [newSet, newTools] = [release(box), release(box, "../toolbox")];
  box.must(["devshell", "update", "toolbox"]);
  expect(revs()).toEqual([repo.rev, newTools]);
  box.must(["devshell", "update", "nixpkgs"]);
  expect(revs()).toEqual([newSet, newTools]);
  expect(box.devshell("update", "absent")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("is not a source"),
  });
  expect(box.devshell("update", "git+file").stderr).toContain("could be");
  expect(box.devshell("update", "--locked").code).toBe(2);
});

test("a package that the new revision lacks leaves the lock as it was", () => {
  const { box } = pinnedProject(packages("brief"), { "brief.nix": "_: prev: { brief = prev.hello; }" });
  box.must(["devshell", "lock"]);
  const before = box.read("devshell.lock");
  box.delete("../nixpkgs/brief.nix");
  box.commit("../nixpkgs");
  expect(box.devshell("update")).toMatchObject({ code: 1, stderr: expect.stringContaining("unknown package `brief`") });
  expect(box.read("devshell.lock")).toBe(before);
});

test("flake.lock is left to Nix", () => {
  const { box, repo } = pinnedProject("");
  box.write({
    "devshell.toml": packages("hello"),
    "flake.nix": `{ inputs.nixpkgs.url = "${repo.url}"; outputs = _: { }; }`,
  });
  box.must(["nix", "--extra-experimental-features", "nix-command flakes", "flake", "lock"]);
  const before = box.read("flake.lock");
  release(box);
  expect(box.devshell("update")).toMatchObject({ code: 0, stderr: expect.stringContaining("`nix flake update`") });
  expect(box.read("flake.lock")).toBe(before);
  expect(readLock(box)).toMatchObject({ sources: {}, packages: { hello: [{ version: "2.12" }] } });
});

test("outside a project it moves the pin that -p uses", () => {
  const box = sandbox();
  box.env.DEVSHELL_NIXPKGS = box.pkgsRepo().url;
  const jq = () => box.must(["devshell", "run", "-p", "jq", "--", "jq"]);
  expect(jq()).toBe("jq-1.7");
  release(box);
  box.must(["devshell", "update", "--dry-run"]);
  expect(jq()).toBe("jq-1.7");
  expect(box.must(["devshell", "update"])).toContain("→");
  expect(jq()).toBe("patched");
});
