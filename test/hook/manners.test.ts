import { expect, test } from "bun:test";
import { HOOK, SHELLS, sandbox } from "../harness/index.ts";
import { allowed, hooked, show } from "./scenario.ts";

const FILES = {
  "plain/devshell.toml": `devshell.motd = "hi"\nenv = { A = "plain", B.eval = "\${NOPE:-$A}", PATH.prefix = "bin" }`,
  "steps/devshell.toml": `devshell.motd = "hi"\ndevshell.startup.s.text = 'export A=steps B=steps PS1=hijacked'`,
};
const COMMANDS =
  "cd read export unset local printf test true source eval type set shopt return print emulate declare".split(" ");
const ALIASES = COMMANDS.map((name) => `\\alias ${name}='echo ALIASED'`).join("\n");

async function visitBoth(t) {
  for (const name of ["plain", "steps"]) {
    expect(await t.run(`\\cd ${name}`)).toBe("hi");
    expect(await show(t, "A", "B")).toEqual([name, name]);
    expect(await t.run("\\cd ..")).toBe("");
    expect(await show(t, "A", "_ds_root")).toEqual([undefined, undefined]);
  }
}

test.each([...SHELLS])("%s keeps the exit status, also when sourced twice", async (shell) => {
  const t = await hooked(allowed(FILES), shell, { rc: HOOK[shell] });
  expect(await t.run("cd plain; sh -c 'exit 7'")).toBe("hi");
  expect(await t.run(shell === "fish" ? "echo $status" : "echo $?")).toBe("7");
});

test("bash keeps its options, traps and prompt, under strict settings and aliases", async () => {
  const rc = `set -aCfu; shopt -s nocasematch failglob extglob; IFS=,; trap 'echo err' ERR; trap : INT\n${ALIASES}\n\\eval "$(devshell hook bash)"`;
  const t = await allowed(FILES).terminal("bash", { rc });
  const state = '{ \\set -o; \\shopt; trap; alias; echo "$PS1$IFS"; } | cksum';
  const before = await t.run(state);
  await visitBoth(t);
  await t.run("\\cd steps");
  expect(await t.run(state)).toBe(before);
  expect(await t.run("false")).toBe("err");
  expect(await t.run("devshell reload")).toBe("");
});

test("zsh keeps its options, traps and prompt, under strict settings and aliases", async () => {
  const options =
    "no_unset ksh_arrays sh_word_split rc_quotes no_clobber extended_glob glob_subst all_export warn_create_global";
  const rc = `setopt ${options}; trap : INT\n${ALIASES}\n\\eval "$(devshell hook zsh)"`;
  const t = await allowed(FILES).terminal("zsh", { rc });
  const state = '{ setopt; alias; echo "$PS1"; } >|~/state; trap >>~/state; cksum ~/state';
  const before = await t.run(state);
  await visitBoth(t);
  await t.run("\\cd steps");
  expect(await t.run(state)).toBe(before);
});

test.each([`PROMPT_COMMAND='echo "one $?"; echo two;'`, `PROMPT_COMMAND=('echo "one $?"' 'echo two')`])(
  "bash keeps %s",
  async (setting) => {
    const t = await allowed(FILES).terminal("bash", { rc: `${setting}\n${HOOK.bash}\n${HOOK.bash}` });
    expect(await t.run("cd plain; (exit 3)")).toBe("hi\none 3\ntwo");
  },
);

test.each(["bash", "zsh"])("%s gets an unexported variable back unexported, and evals do not see it", async (shell) => {
  const t = await hooked(allowed(FILES), shell, { rc: "A=mine NOPE=hidden" });
  await t.run("cd plain");
  expect(await show(t, "A", "B")).toEqual(["plain", "plain"]);
  await t.run("cd ..");
  expect([await t.run("echo $A"), ...(await show(t, "A"))]).toEqual(["mine", undefined]);
});

test.each([...SHELLS])("%s skips a variable that it reserves, and sets the rest", async (shell) => {
  const name = { bash: "PPID", zsh: "path", fish: "status" }[shell];
  const t = await hooked(allowed({ "app/devshell.toml": `motd = ""\nenv = { ${name} = 1, Z = "set" }` }), shell);
  expect(await t.run("cd app")).toBe(`devshell: ${shell} does not let ${name} be changed`);
  expect(await show(t, "Z")).toEqual(["set"]);
  expect(await t.run("cd ..")).toBe("");
});

test.each([...SHELLS])("%s survives a startup step that exits, or leaves a child behind", async (shell) => {
  const steps = `a.text = "(sleep 5; :) >/dev/null 2>&1 & export A=1; exit 3; echo no"\nb.text = "export B=2"`;
  const t = await hooked(allowed({ "app/devshell.toml": `motd = ""\n[devshell.startup]\n${steps}` }), shell);
  expect(await t.run("cd app")).toBe('warning: the step "a" stopped with exit code 3');
  expect(await show(t, "A", "B")).toEqual(["1", "2"]);
});

test("the bash code uses no feature newer than 3.2 without asking for the version", () => {
  const code = sandbox()
    .devshell("hook", "bash")
    .stdout.replace(/if \(\(BASH_VERSINFO.*?\nelse\n/gs, "");
  expect(code).toContain("_devshell_hook()");
  expect(code).not.toMatch(
    /(declare|local) -[gAnlu]|mapfile|readarray|coproc|;;?&|\|&|&>>|\[\[ -v|\$\{!?\w+(@[a-zA-Z]|,|\^)|\[-1\]|read .*-[Ni]\b/,
  );
});

test("`hook install` points to `hooks install`", () => {
  expect(sandbox().devshell("hook", "install")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("devshell hooks install"),
  });
});

test("without the hook, status names the start-up file that the shell really reads", () => {
  const box = sandbox({ "devshell.toml": "" });
  const { stdout } = box.devshell("status", { env: { SHELL: "/bin/zsh", ZDOTDIR: box.path("~/zsh") } });
  expect(stdout).toContain('~/zsh/.zshrc, and open a new terminal:\n  eval "$(devshell hook zsh)"\n');
});

test("status does not ask for a hook line that the start-up file has", () => {
  const box = sandbox({ "devshell.toml": "", "~/.bashrc": HOOK.bash });
  for (const SHELL of ["/bin/bash", undefined]) {
    const { stdout } = box.devshell("status", { env: { SHELL } });
    expect(stdout).toContain("has not run the hook's line in ~/.bashrc");
    expect(stdout).not.toContain(HOOK.bash);
  }
});
