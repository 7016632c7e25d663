import { describe, expect, test } from "bun:test";
import { realpathSync } from "node:fs";
import { dirname } from "node:path";
import { PKGS, type Sandbox, sandbox } from "../harness/index.ts";
import { editLock, evaluations, HERE, packages, pinnedProject, readLock, SYSTEMS } from "./scenario.ts";

const lock = (box: Sandbox, ...args: string[]) => box.must(["devshell", "lock", ...args]);
const forgetCache = (box: Sandbox) => box.delete("~/.cache/devshell");
const greeting = (text: string) =>
  `final: _: { hello = final.mkPackage { pname = "hello"; scripts.hello = "echo ${text}"; }; }`;

describe("devshell lock", () => {
  test("records the pin, and each package's version and store paths for four systems", () => {
    const { box, repo } = pinnedProject(packages("multi", "hello", "clash-preferred"));
    expect(box.devshell("lock").stderr).toContain("wrote devshell.lock: 3 packages for 4 systems");
    const { version, sources, packages: locked } = readLock(box);
    expect(version).toBe(1);
    expect(sources[repo.url].rev).toBe(repo.rev);
    expect(Object.keys(locked)).toEqual(["bashInteractive (optional)", "clash-preferred", "hello", "multi"]);
    expect(locked.hello).toMatchObject([{ version: "2.12", description: "A program that greets the world" }]);
    expect(Object.keys(locked.hello[0].paths)).toEqual(SYSTEMS);
    expect(new Set(Object.values(locked.hello[0].paths).flat()).size).toBe(4);
    expect(locked.multi[0].paths[HERE]).toHaveLength(2);
    expect(locked["clash-preferred"][0].paths[HERE]).toMatchObject([{ priority: -10 }]);
    const hello = realpathSync(`${box.must(["devshell", "build"])}/bin/hello`);
    expect(locked.hello[0].paths[HERE]).toEqual([dirname(dirname(hello))]);
  });

  test("is the same in another order, folder and cache, and whatever devshell.local.toml adds", () => {
    const { box, repo } = pinnedProject(packages("hello", "jq"));
    lock(box);
    forgetCache(box);
    box.write({
      "../other/devshell.toml": `${packages("jq", "hello")}[nixpkgs]\nurl = "${repo.url}"`,
      "../other/devshell.local.toml": `${packages("unfree")}nixpkgs.config.allowUnfree = true`,
    });
    lock(box, "-C", "../other");
    expect(box.read("../other/devshell.lock")).toBe(box.read("devshell.lock"));
    expect(box.devshell("lock").stderr).toContain("is up to date");
  });

  test("passes --locked with a pin that nothing uses, but not when it lacks a package", () => {
    const { box, repo, configure } = pinnedProject(packages("hello"));
    lock(box);
    editLock(box, ({ sources }) => {
      sources.unused = sources[repo.url];
    });
    const committed = box.read("devshell.lock");
    expect(box.devshell("lock", "--locked")).toMatchObject({ code: 0, stderr: expect.stringContaining("up to date") });
    configure(packages("hello", "jq"));
    expect(box.devshell("lock", "--locked")).toMatchObject({ code: 1, stderr: expect.stringContaining("out of date") });
    expect(box.read("devshell.lock")).toBe(committed);
  });

  test("covers named shells, `systems` and `platforms`, and drops what is no longer named", () => {
    const systems = `nixpkgs.systems = ["x86_64-linux", "aarch64-darwin"]\n`;
    const { box, repo, configure } = pinnedProject("");
    configure(`${systems}devshell.packages = [{ name = "jq", platforms = ["darwin"] }, "${repo.url}?ref=main#cowsay"]
[shells.ci]\n${packages("hello")}`);
    lock(box);
    expect(Object.keys(readLock(box).packages.jq[0].paths)).toEqual(["aarch64-darwin"]);
    expect(Object.keys(readLock(box).packages.hello[0].paths)).toEqual(["aarch64-darwin", "x86_64-linux"]);
    expect(Object.keys(readLock(box).sources)).toHaveLength(2);
    configure("");
    lock(box);
    expect(readLock(box)).toEqual({ version: 1, sources: { [repo.url]: expect.anything() } });
  });

  test("warns of a package that another system lacks, and fails on one that this system lacks", () => {
    const picky = `final: prev: { picky = if final.system == "${HERE}" then prev.hello else abort "no"; }`;
    const { box, configure } = pinnedProject(packages("picky", "jq"), { "picky.nix": picky });
    expect(box.devshell("lock")).toMatchObject({
      code: 0,
      stderr: expect.stringContaining("`picky` is not available"),
    });
    const before = box.read("devshell.lock");
    expect(Object.keys(readLock(box).packages.picky[0].paths)).toEqual([HERE]);
    expect(Object.keys(readLock(box).packages.jq[0].paths)).toEqual(SYSTEMS);
    box.must(["devshell", "remove", "picky"]);
    expect(box.devshell("add", "picky").stderr).toContain(`platforms = ["${HERE}"]`);
    expect(box.devshell("add", "jq").stderr).not.toContain("warning");
    configure(packages("helo"));
    expect(box.devshell("lock")).toMatchObject({ code: 1, stderr: expect.stringContaining("did you mean `hello`") });
    configure(`${packages("jq")}nixpkgs.systems = ["x86-linus"]`);
    expect(box.devshell("lock").stderr).toContain("is not the name of a system");
    expect(box.read("devshell.lock")).toBe(before);
  });

  test("writes no file where there is nothing to lock, and DEVSHELL_NIXPKGS costs the lock nothing", () => {
    const plain = sandbox({ "devshell.toml": `env.A = "b"` });
    expect(plain.devshell("lock").stderr).toContain("nothing to lock");
    expect([plain.exists("devshell.lock"), plain.nixCalls()]).toEqual([false, []]);
    const { box } = pinnedProject(packages("hello"));
    lock(box);
    const before = box.read("devshell.lock");
    expect(box.devshell("lock", { env: { DEVSHELL_NIXPKGS: PKGS } }).stderr).toContain("never locked");
    expect(box.read("devshell.lock")).toBe(before);
  });

  test("keeps an allowed project allowed, and allows no other", () => {
    const { box } = pinnedProject(packages("hello"));
    const status = () => box.devshell("export", "bash", { env: { DIRENV_IN_ENVRC: "1" } });
    lock(box);
    expect(status().stderr).toContain("is not allowed yet");
    box.delete("devshell.lock");
    box.must(["devshell", "allow"]);
    lock(box);
    expect(status()).toMatchObject({ code: 0, stderr: expect.not.stringContaining("devshell allow") });
  });
});

describe("entering and --locked", () => {
  test("entering writes what `lock` would, and --locked forbids that", () => {
    const { box, configure } = pinnedProject(packages("hello"));
    expect(box.devshell("--locked", "run", "hello")).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("no pin"),
    });
    expect(box.exists("devshell.lock")).toBe(false);
    box.must(["devshell", "run", "hello"]);
    box.write("devshell.lock", box.read("devshell.lock").replaceAll("\n", "\r\n"));
    lock(box, "--locked");
    const before = box.read("devshell.lock");
    forgetCache(box);
    box.must(["devshell", "run", "hello"]);
    configure(packages("jq"));
    expect(box.must(["devshell", "--locked", "run", "jq"])).toBe("jq-1.7");
    expect(box.read("devshell.lock")).toBe(before);
    expect(box.devshell("run", "jq").stderr).toContain("recorded the packages in devshell.lock");
    lock(box, "--locked");
  });

  test.each([
    ["conflict markers", '{\n<<<<<<< HEAD\n  "version": 1\n=======\n>>>>>>> theirs\n}\n', "merge conflict markers"],
    ["a newer format", '{ "version": 3 }', "install a newer devshell"],
    ["no JSON", '{ "version": 1', "is damaged"],
    ["a pin that pins nothing", '{ "version": 1, "sources": { "a": { "type": "git" } } }', "not a devshell lock file"],
  ])("a lock with %s is an error and stays as it is", (_, text, message) => {
    const { box } = pinnedProject(packages("hello"));
    box.write("devshell.lock", text);
    for (const args of [["run", "hello"], ["lock"], ["update"], ["search", "hello"]]) {
      expect(box.devshell(...args)).toMatchObject({ code: 1, stderr: expect.stringContaining(message) });
      expect(box.read("devshell.lock")).toBe(text);
    }
  });

  test("a repository with uncommitted changes cannot be pinned, and says so", () => {
    const { box } = pinnedProject(packages("hello"));
    box.append("../nixpkgs/basic.nix", "\n");
    expect(box.devshell("lock")).toMatchObject({ code: 1, stderr: expect.stringContaining("uncommitted") });
  });
});

describe("recorded store paths", () => {
  /** Makes the lock lie, so that a run shows whether it was believed. */
  function swapInCowsay(box: Sandbox) {
    box.must(["devshell", "build"]);
    lock(box);
    editLock(box, ({ packages }) => {
      packages.hello[0].paths = packages.cowsay[0].paths;
    });
    forgetCache(box);
    box.nixCalls();
  }
  const believesLock = (box: Sandbox, cwd = ".") =>
    !box.exists(`${box.must(["devshell", "build"], { cwd })}/bin/hello`);

  test("stand in for evaluation, and never reach another project", () => {
    const { box } = pinnedProject(packages("hello", "cowsay"));
    swapInCowsay(box);
    expect(believesLock(box)).toBe(true);
    expect(evaluations(box)).toEqual([]);
    box.write("../other/devshell.toml", box.read("devshell.toml"));
    expect(believesLock(box, "../other")).toBe(false);
  });

  test("are checked by `lock --locked`, and put right by `lock`", () => {
    const { box } = pinnedProject(packages("hello", "cowsay"));
    swapInCowsay(box);
    expect(box.devshell("lock", "--locked").code).toBe(1);
    lock(box);
    forgetCache(box);
    expect(believesLock(box)).toBe(false);
  });

  test("are not used for another pin, config or overlay", () => {
    const config = packages("hello", "cowsay");
    const { box, configure } = pinnedProject(config);
    swapInCowsay(box);
    box.write({ "overlay.nix": "_: _: { }", "../overlay/default.nix": "_: _: { }" });
    box.commit("../overlay");
    const edited = box.read("devshell.lock");
    for (const change of [
      "nixpkgs.config.allowUnfree = true",
      'nixpkgs.overlays = ["./overlay.nix"]',
      `nixpkgs.overlays = ["git+file://${box.path("../overlay")}"]`,
    ]) {
      configure(config + change);
      expect(believesLock(box)).toBe(false);
      box.write("devshell.lock", edited);
    }
    configure(config);
    expect(believesLock(box)).toBe(true);
    box.commit("../nixpkgs");
    editLock(box, (unpinned) => {
      unpinned.sources = {};
    });
    expect(believesLock(box)).toBe(false);
  });

  test("cover the project's own Nix files, and hold only while those are unchanged", () => {
    const { box } = pinnedProject(`${packages("hello", "./nix/tool.nix")}nixpkgs.overlays = ["./overlay.nix"]`);
    box.write({
      "overlay.nix": "import ./nix/greeting.nix # not ./absent",
      "nix/greeting.nix": greeting("one"),
      "nix/tool.nix": `{ mkPackage }: mkPackage { pname = "tool"; scripts.tool = "cat \${./words.txt} # ./other"; }`,
      "nix/words.txt": "first",
    });
    const run = (cwd: string) => box.must(["devshell", "run", "sh", "-c", "hello; tool"], { cwd });
    run(".");
    lock(box);
    box.must(["cp", "-R", ".", "../clone"]);
    box.nixCalls();
    expect([run("../clone"), evaluations(box)]).toEqual(["one\nfirst", []]);
    box.write("../clone/nix/words.txt", "second");
    expect(run("../clone")).toBe("one\nsecond");
    box.write("../clone/nix/greeting.nix", greeting("two"));
    expect(run("../clone")).toBe("two\nsecond");
  });

  test("leave out a package that is built from a whole folder", () => {
    const { box } = pinnedProject(packages("hello", "./tool.nix"));
    box.write({ "tool.nix": `{ mkPackage }: mkPackage { pname = "tool"; src = ./src; }`, "src/main.c": "" });
    expect(box.devshell("lock").stderr).toContain("no store paths are recorded for `./tool.nix`");
    expect(Object.keys(readLock(box).packages)).toEqual(["bashInteractive (optional)", "hello"]);
  });

  test("that are no paths of this store count as absent", () => {
    const { box } = pinnedProject(packages("hello", "cowsay"));
    swapInCowsay(box);
    const [cowsay] = readLock(box).packages.cowsay[0].paths[HERE];
    const drv = box.must(["nix-store", "--query", "--deriver", cowsay]);
    const elsewhere = cowsay.replace(box.store, "/other/store");
    for (const paths of [[box.project], [`${cowsay}/bin`], [drv], ["--help"], [elsewhere], [], [7], cowsay, null]) {
      editLock(box, ({ packages }) => {
        packages.hello[0].paths[HERE] = paths;
      });
      forgetCache(box);
      expect(believesLock(box)).toBe(false);
    }
  });
});
