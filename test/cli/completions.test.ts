import { expect, test } from "bun:test";
import { HOOK, SHELLS, sandbox } from "../harness/index.ts";

const ODD = "odd $(touch ran) `touch ran` 'name";
const FILES = {
  "devshell.toml": `imports = ["module.nix"]
packages = ["cowsay", "hello"]
env.MY_FLAGS.eval = "$(touch ran)"
bash.extra = "touch ran"
git.hooks.pre-push.text = "true"
serviceGroups.backend.services.api.command = "touch ran"
commands = [
  { name = "db:migrate", command = "true", help = "$(touch ran): moves\\ndata", interpolate = true },
  { name = "${ODD}", command = "true" },
]
[shells.blue]
commands = [{ name = "paint", command = "true" }]
`,
  "module.nix": "{ }",
  "devshell.lock": JSON.stringify({
    version: 1,
    sources: { "git+file:///tools": { type: "git", rev: "0".repeat(40) } },
  }),
  "notes.txt": "",
  "nothing-but-a-folder/devshell.toml": `commands = [{ name = "elsewhere", command = "true" }]`,
};

const RC = {
  bash: `eval "$(devshell completions bash)"`,
  zsh: `eval "$(devshell completions zsh)"`,
  fish: "devshell completions fish | source",
};

// Stands in for devshell once Enter is pressed, and shows the words as the shell read them.
const SHOW = {
  bash: `devshell() { printf '<%s>' "$@"; echo; }`,
  zsh: `devshell() { printf '<%s>' "$@"; echo; }`,
  fish: `function devshell; printf '<%s>' $argv; echo; end`,
};

const CASES = [
  ["doc", ["doctor"]],
  ["--offline help rem", ["--offline", "help", "remove"]],
  ["add --com", ["add", "--command"]],
  ["export dot", ["export", "dotenv"]],
  ["remove hello cow", ["remove", "hello", "cowsay"]],
  ["run db:m", ["run", "db:migrate"]],
  ["run 'db:m", ["run", "db:migrate"]],
  ["run odd\\ ", ["run", ODD]],
  ["--use bl", ["--use", "blue"]],
  ["run --use=bl", ["run", "--use=blue"]],
  ["--use blue run -p jq -- pai", ["--use", "blue", "run", "-p", "jq", "--", "paint"]],
  ["-C nothing-but-a-folder run elsew", ["-C", "nothing-but-a-folder", "run", "elsewhere"]],
  ["services up ba", ["services", "up", "backend"]],
  ["hooks run pre", ["hooks", "run", "pre-push"]],
  ["update git+file:/", ["update", "git+file:///tools"]],
  ["explain MY_", ["explain", "MY_FLAGS"]],
  ["run shellchec", ["run", "shellcheck"]],
  ["run cat note", ["run", "cat", "notes.txt"]],
  ["--config=note", ["--config=notes.txt"]],
  ["doctor note", ["doctor", "note"]],
] as const;

test.each([...SHELLS])("Tab completes in %s, and runs nothing of the project", async (shell) => {
  const box = sandbox(FILES);
  const t = await box.terminal(shell, { rc: `${RC[shell]}\n${SHOW[shell]}` });
  const complete = async (typed) => {
    const seen = t.screen.length;
    t.send(`devshell ${typed}\t`);
    await t.run(" ");
    return /^<.*>$/m.exec(t.screen.slice(seen))?.[0];
  };
  for (const [typed, words] of CASES) expect(await complete(typed)).toBe(words.map((word) => `<${word}>`).join(""));
  expect(await complete("-C not")).toMatch(/^<-C><nothing-but-a-folder\/?>$/);
  expect(box.exists("ran")).toBe(false);
  expect(box.nixCalls()).toEqual([]);
});

test.each([...SHELLS])("the hook leaves devshell's own completion alone in %s", async (shell) => {
  const t = await sandbox().terminal(shell, { rc: `${RC[shell]}\n${HOOK[shell]}\n${SHOW[shell]}` });
  t.send("devshell doc\t");
  expect(await t.run(" ")).toBe("<doctor>");
});

test("a built package's programs complete too, and a faulty project offers nothing", () => {
  const box = sandbox({ "devshell.toml": `packages = ["clash-a"]` });
  box.must(["devshell", "build"]);
  expect(box.must(["devshell", "complete", "bash", "devshell run cla", "cla"])).toBe("names\nclash");
  box.write("devshell.toml", "[");
  expect(box.devshell("complete", "bash", "devshell --use ", "")).toEqual({ code: 0, stdout: "names\n", stderr: "" });
});

test("zsh takes the script from fpath too", async () => {
  const box = sandbox();
  box.write("~/functions/_devshell", box.must(["devshell", "completions", "zsh"]));
  const t = await box.terminal("zsh", { rc: `fpath+=(~/functions); autoload -Uz compinit; compinit -u\n${SHOW.zsh}` });
  t.send("devshell doc\t");
  expect(await t.run(" ")).toBe("<doctor>");
});
