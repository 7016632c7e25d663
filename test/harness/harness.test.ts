import { describe, expect, test } from "bun:test";
import { PKGS, processesOf, Sandbox, SHELLS, sandbox } from "./index.ts";

describe.each([...SHELLS])("a terminal with %s", (shell) => {
  test("gives each line's output, whatever the prompt is", async () => {
    const box = sandbox({}, { awkward: true });
    const t = await box.terminal(shell, { rc: "echo welcome" });
    expect(t.greeting).toBe("welcome");
    expect(await t.run("pwd")).toBe(box.project);
    expect(await t.run("")).toBe("");
    expect(await t.run("printf 'é\\tb'")).toBe("é\tb");
    expect(await t.run("echo out\necho err >&2")).toBe("out\nerr");
    expect(await t.run(`echo ${"x".repeat(500)}`)).toBe("x".repeat(500));
    const prompt = shell === "fish" ? "function fish_prompt; printf 'two\\nlines> '; end" : "PS1=$'two\\nlines> '";
    expect(await t.run(prompt)).toBe("");
    await t.waitFor("lines> ");
    t.resize(40);
    expect(await t.run("stty size")).toBe("50 40");
  });

  test("follows nested shells, Ctrl-C and the exit", async () => {
    const t = await sandbox().terminal(shell);
    for (const inner of SHELLS) {
      expect(await t.run(inner)).toBe("");
      expect(await t.run("echo inside")).toBe("inside");
      await t.run("exit");
    }
    t.start("sh -c 'echo waiting; exec sleep 100'");
    await t.waitFor("waiting");
    expect(await t.interrupt()).toContain("waiting");
    await t.run("exit 3");
    expect(await t.exited).toBe(3);
  });

  test("counts processes", async () => {
    const t = await sandbox().terminal(shell, { trace: true });
    expect(await t.processes("cd ..")).toEqual({ output: "", forks: 0, execs: [] });
    expect(await t.processes("/bin/echo hi")).toEqual({ output: "hi", forks: 1, execs: ["/bin/echo"] });
  });
});

test("packages build into the private store, as an ordinary user too", () => {
  const box = sandbox({}, { user: true });
  expect(box.must(["id", "-u"])).not.toBe("0");
  const wanted = ["hello", "bashInteractive", "multi.dev", "with-inputs", "python3.pkgs.black", "propagator"];
  const build = ["nix-build", "--no-out-link", box.env.DEVSHELL_NIXPKGS as string];
  const [hello, bash, dev] = box.must([...build, ...wanted.flatMap((name) => ["-A", name])]).split("\n");
  expect(hello).toStartWith(box.store);
  box.write("script", `#!${bash}/bin/bash\n${hello}/bin/hello`);
  expect(box.must(["./script"])).toBe("Hello, world!");
  expect(box.exists(`${dev}/include/multi.h`)).toBe(true);
  expect(box.nixCalls()).toEqual([expect.stringContaining("nix-build --no-out-link")]);
  expect(box.nixCalls()).toEqual([]);
  expect(box.run([...build, "-A", "unfree"]).stderr).toContain("has an unfree license");
  expect(box.run([...build, "-A", "unfree", "--arg", "config", "{ allowUnfree = true; }"]).code).toBe(0);
});

test("the package set is a flake, and overlays reach dependent packages", () => {
  const box = sandbox();
  const evaluate = ["nix", "--extra-experimental-features", "nix-command flakes", "eval", "--raw"];
  expect(box.must([...evaluate, `${box.pkgsRepo().url}#legacyPackages.aarch64-darwin.jq.drvPath`])).toEndWith(".drv");
  const set = `import ${PKGS} { overlays = [ (final: prev: { tool1 = prev.jq; }) ]; }`;
  expect(box.must([...evaluate, "--impure", "--expr", `(builtins.head (${set}).with-inputs.buildInputs).pname`])).toBe(
    "jq",
  );
});

test("a background program can be awaited and signalled", async () => {
  const job = sandbox().start(["sh", "-c", "echo ready; exec sleep 100"]);
  await job.waitFor("ready");
  job.kill();
  expect(await job.done).toEqual({ stdout: "ready\n", stderr: "", code: 143 });
});

test("programs can be hidden and variables removed", () => {
  const box = sandbox();
  const env = { PATH: box.pathWithout(/^nix/), HOME: undefined };
  expect(box.bash("command -v nix; printenv HOME; cat", { env, stdin: "text" }).stdout).toBe("text");
});

test("Nix has the sandbox's own flake registry, and flakes only when asked", () => {
  const box = sandbox();
  const result = box.run(["nix", "--extra-experimental-features", "nix-command", "show-config", "--json"]);
  const settings = JSON.parse(result.stdout);
  expect(result.stderr).not.toContain("Ignoring setting");
  expect(settings["experimental-features"].value).toHaveLength(1);
  const shown = box.must(["nix", "--extra-experimental-features", "nix-command flakes", "show-config"]);
  expect(shown).toContain(`flake-registry = ${box.env.NIX_CONF_DIR}/registry.json`);
});

test("a sandbox ends what it started, also a process that left its group", async () => {
  const box = new Sandbox({});
  box.must(["perl", "-MPOSIX", "-e", 'exit if fork; setsid; close STDOUT; close STDERR; exec "sleep 600"']);
  expect(processesOf(box.root)).not.toEqual([]);
  await box.remove();
  expect(processesOf(box.root)).toEqual([]);
});

test("a request for another host goes to a closed port on loopback", () => {
  expect(sandbox().run(["curl", "-sS", "https://example.invalid"]).stderr).toMatch(
    /127\.0\.0\.1:9|127\.0\.0\.1 port 9/,
  );
});
