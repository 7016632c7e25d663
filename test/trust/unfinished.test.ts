// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these strings are shell code
// An entry that did not finish is no success: the command runs, or devshell fails and names the step.
import { expect, test } from "bun:test";
import { HOOK, sandbox } from "../harness/index.ts";
import { defaultShell, flakeProject } from "../nix-shells/fixtures.ts";

const COMMAND = ["sh", "-c", 'echo "ran $BEFORE $LATER"; exit 3'];

function withStep(text: string) {
  const steps = `[devshell.startup]\nmine.text = ${JSON.stringify(`export BEFORE=a\n${text}`)}`;
  return sandbox({
    "devshell.toml": `${steps}\nlater = { text = "export LATER=b", deps = ["mine"] }`,
    "start.sh": "start() { exec zsh -l; }; start\n",
  });
}

test.each([
  "exec bash",
  '[ -z "$NEVER" ] && exec "$SHELL" -l',
  "source ./start.sh",
  "word=exec; A=1 $word fish",
  "command exec bash",
  "set -aeux; exec true",
  "exit 0",
])("the command runs after a step with `%s`", (text) => {
  expect(withStep(text).devshell("run", ...COMMAND)).toMatchObject({ stdout: "ran a b\n", code: 3 });
});

test.each(["builtin exit 0", "exec sh -c 'exit 1'", "exec bash <<<'exit 1'"])(
  "`%s` fails and names the step",
  (text) => {
    const { stdout, stderr, code } = withStep(text).devshell("run", ...COMMAND);
    expect([stdout, code, stderr]).toEqual(["", 1, expect.stringContaining('the step "mine"')]);
  },
);

test("exec still redirects, and replaces a subshell", () => {
  const box = withStep("exec 7>log; echo one >&7; (exec echo two) >&7; echo three | exec cat >&7; : last; echo $_ >&7");
  expect([box.devshell("run", ...COMMAND).stdout, box.read("log")]).toEqual(["ran a b\n", "one\ntwo\nthree\nlast\n"]);
});

test("a shellHook that ends in `exec bash` hides no failure, and the hook enters", async () => {
  const box = flakeProject(defaultShell('shellHook = "export BEFORE=a; exec bash";'), {
    "devshell.toml":
      'from.flake = "."\nenv.LATER = "b"\ngit.hooks.pre-commit.text = "exit 1"\ncommands.fail = "exit 3"',
  });
  box.must(["devshell", "hooks", "install"]);
  expect(box.devshell("run", ...COMMAND)).toMatchObject({ stdout: "ran a b\n", code: 3 });
  expect(box.devshell("develop", "-c", ...COMMAND)).toMatchObject({ stdout: "ran a \n", code: 3 });
  expect(box.run([`${box.must(["devshell", "bin"])}/fail`]).code).toBe(3);
  expect(box.run(["git", "commit", "--allow-empty", "-m", "Change"]).code).toBe(1);
  const terminal = await box.terminal("zsh", { rc: HOOK.zsh });
  expect(await terminal.run("echo $BEFORE $LATER")).toBe("a b");
  box.write("flake.nix", box.read("flake.nix").replace("exec bash", "exit 0"));
  expect(box.devshell("develop", "-c", "true")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("shellHook"),
  });
});
