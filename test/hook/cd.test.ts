import { describe, expect, test } from "bun:test";
import { symlinkSync } from "node:fs";
import { HOOK, SHELLS } from "../harness/index.ts";
import { allowed, hooked, show } from "./scenario.ts";

const project = (name) => `devshell.motd = ""\nenv.WHO = "${name}"\n`;
const TWO = { "a/devshell.toml": project("a"), "b/devshell.toml": project("b") };
const WHO = "printenv WHO";

describe.each([...SHELLS])("%s", (shell) => {
  test("cd, pushd and popd enter at once", async () => {
    const t = await hooked(allowed(TWO), shell, { cwd: "a" });
    expect(await t.run(`cd ../b && ${WHO}`)).toBe("b");
    expect(await t.run(`pushd ../a >/dev/null && ${WHO} && popd >/dev/null && ${WHO}`)).toBe("a\nb");
    expect(await t.run(`cd .. && ${WHO} || echo outside`)).toBe("outside");
  });

  test("so does a cd in `-i -c`, which shows no prompt", () => {
    const box = allowed(TWO);
    box.write({ "~/.bashrc": HOOK.bash, "~/.zshrc": HOOK.zsh, "~/.config/fish/config.fish": HOOK.fish });
    expect(box.run([shell, "-i", "-c", `cd b && ${WHO}`]).stdout).toMatch(/b\n/);
  });

  test("a cd in the rc file prints nothing before that file has ended", async () => {
    const box = allowed({ "app/devshell.toml": `devshell.motd = "hi"` });
    const t = await hooked(box, shell, { rc: "cd app\necho rc-ends" });
    expect(t.greeting).toEndWith("rc-ends\nhi");
    expect(t.greeting.split("hi")).toHaveLength(2);
  });

  // A disk that ignores case cannot be mounted here. A link gives the hook a second spelling in the same way.
  test("takes the binary's spelling of the root", async () => {
    const box = allowed({ "MyApp/devshell.toml": `${project("a")}devshell.startup.s.text = "echo entered"` });
    symlinkSync("MyApp", box.path("myapp"));
    const keepSpelling = {
      bash: "_devshell_locate() { _devshell_pwd=$PWD _devshell_here=$PWD; }",
      fish: "function _devshell_locate; set -g _devshell_pwd $PWD; set -g _devshell_here $PWD; end",
    };
    const t = await hooked(box, shell, { rc: keepSpelling[shell] ?? keepSpelling.bash, trace: true });
    expect(await t.run("cd myapp")).toBe("entered");
    expect(await show(t, "PRJ_ROOT", "_DEVSHELL_ROOT")).toEqual([box.path("MyApp"), box.path("MyApp")]);
    expect(await t.processes("true")).toMatchObject({ output: "", forks: 0 });
    expect([await t.run("cd ../MyApp"), await t.run("cd ../myapp")]).toEqual(["", ""]);
  });
});

test.each(["bash", "zsh"])("%s enters in a subshell, which leaves its parent alone", async (shell) => {
  const t = await hooked(allowed(TWO), shell, { cwd: "a" });
  expect(await t.run(`(cd ../b && ${WHO}); (cd ../b >/dev/null && ${WHO}) | cat; ${WHO}`)).toBe("b\nb\na");
});

test.each(["bash", "zsh"])("%s does not lose a variable to a local of the function that calls cd", async (shell) => {
  const rc = `go() { local WHO=$1; cd $WHO && ${WHO}; }; away() { local WHO=local; cd ..; }`;
  const t = await hooked(allowed(TWO), shell, { rc });
  expect([await t.run("go a"), ...(await show(t, "WHO"))]).toEqual(["a", "a"]);
  await t.run("away");
  expect(await t.run("echo ${WHO-unset}")).toBe("unset");
  await t.run("WHO=mine; go b");
  expect(await show(t, "WHO")).toEqual(["b"]);
  expect([await t.run("cd ..; echo $WHO"), ...(await show(t, "WHO"))]).toEqual(["mine", undefined]);
});

const OWN_CD = 'cd() { builtin cd "$@" || return 9; echo "own ${PWD##*/}"; }';

test.each([
  ["before the hook", `${OWN_CD}\n${HOOK.bash}`],
  ["after the hook", `${HOOK.bash}\n${OWN_CD}`],
  ["and exported", `${OWN_CD}; export -f cd\n${HOOK.bash}`],
])("bash keeps the user's cd function, defined %s", async (kind, rc) => {
  const t = await allowed(TWO).terminal("bash", { rc });
  await t.run("source ~/.bashrc");
  expect(await t.run(`cd a && ${WHO}`)).toBe("own a\na");
  expect(await t.run("cd nowhere 2>/dev/null; echo $?")).toBe("9");
  if (kind === "and exported") expect(await t.run("bash --norc -c 'cd ../b; echo $?'")).toBe("own b\n0");
});

test("bash keeps a cd function that copies the one before it, or asks for its own name", async () => {
  const copying = `eval "old_$(declare -f cd)"; cd() { old_cd "$@" && echo copied; }`;
  const t = await hooked(allowed(TWO), "bash", { rc: 'pushd() { builtin "$FUNCNAME" "$@" >/dev/null; }' });
  await t.run(`${copying}; source ~/.bashrc`);
  expect(await t.run(`cd a && ${WHO}`)).toBe("copied\na");
  await t.run("pushd ../b");
  expect(await t.run(WHO)).toBe("b");
});

test("bash's cd keeps its status, its message, `cd -` and `$_`", async () => {
  const t = await hooked(allowed(TWO), "bash");
  expect(await t.run("cd nowhere; echo $?")).toMatch(/^bash: cd: nowhere: No such file or directory\n1$/);
  expect(await t.run(`cd a; echo "$_"; cd ../b; cd - >/dev/null; ${WHO}`)).toBe("a\na");
});
