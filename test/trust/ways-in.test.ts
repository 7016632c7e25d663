// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these strings are shell code
// Whatever starts by itself runs only allowed code, however deep the call. Only unallowed code writes the marker.
import { expect, test } from "bun:test";
import fc from "fast-check";
import { sample } from "../harness/any-text.ts";
import { HOOK, type Sandbox, SHELLS, sandbox } from "../harness/index.ts";

/** Each allowed way in runs ~/calls, if it is the one that ~/way names. */
const nest = (way: string) => `"sh $HOME/nest ${way}"`;
const CONFIG = `
commands = [
  { name = "sync", command = "true" },
  { name = "gen", command = "true", inputs = ["schema"] },
  { name = "follow", command = "sh $HOME/nest watch; echo followed", inputs = ["watched"] },
  { name = "across", command = "true", depends_on = ["./sub:make"] },
  { name = "prepare", command = "sh $HOME/nest dependency", depends_on = ["across"] },
  { name = "editor", command = "\\"$@\\"" },
  { name = "become", command = "exec \\"$@\\"" },
]
devshell.dotenv = [".env"]
env.TOKEN.secret = "sh $HOME/nest secret; echo token"
devshell.startup.plain.text = ${nest("step")}
devshell.startup.tracked = { text = ${nest("tracked")}, inputs = ["turn"] }
devshell.leave.last.text = ${nest("leave")}
git.hooks.post-checkout.text = ${nest("git")}
git.hooks.pre-commit.jobs.copied = { command = "sh $HOME/nest copy", fix = true, pass_files = false }
services.web = { command = "sleep 600", depends_on = ["prepare"], watch = ["served"] }
services.spare.command = "sleep 600"
services.job = { command = "sh $HOME/nest service; until rm $HOME/restart; do sleep 0.1; done", restart = "always" }
`;
const THEIRS = 'devshell.startup.theirs.text = "touch $HOME/marker"\n';
const shellNix = (hook: string) => `with import <nixpkgs> { }; mkShell { shellHook = "${hook}"; }`;

/** The files of other tools, each in a folder of its own and with the code that runs on entry. */
const otherTools = (code: string) => ({
  "mise/mise.toml": `[env]\nA = "{{exec(command='${code}')}}"\n`,
  "devbox/devbox.json": JSON.stringify({ shell: { init_hook: [code] } }),
  "flox/.flox/env/manifest.toml": `version = 1\n[hook]\non-activate = "${code}"\n`,
});

const CALLS = [
  "run across",
  "-C mise run true",
  "-C devbox run true",
  "-C flox run true",
  "-C sub lock",
  "-C sub update",
  "-C sub image --output $HOME/image.tar",
  "services restart spare",
  "hooks run pre-commit --all-files",
  "run sync",
  "run gen",
  "run bash -c true",
  "run -p hello -- bash -c true",
  "-C sub run true",
  "-C part run gen",
  "-C new run true",
  "--config new run -p hello -- true",
  "-C nix run true",
  "develop --file nix/shell.nix -c true",
  "develop --file new/shell.nix -c true",
  "hooks run post-checkout",
  "export json",
  "explain PATH",
  "shell </dev/null",
  "bin",
  "reload",
  "allow",
  "allow --always",
  "-C new allow",
  "deny",
  "hooks install",
  "add hello",
  "edit",
];
/** Only Linux shows a process its ancestors, which takes the place of a mark that was dropped. */
const IS_LINUX = process.platform === "linux";
const THROUGH = [
  "devshell CALL",
  "bash --norc -ic 'devshell CALL'",
  "echo 'devshell CALL' | sh",
  ...(IS_LINUX
    ? [
        "setsid -w sh -c 'devshell CALL'",
        "env $(env | grep -o '^_\\?DEVSHELL_[A-Z_]*' | grep -v NIXPKGS | sed 's/^/-u /') devshell CALL",
        "script -qec 'devshell CALL' /dev/null",
      ]
    : []),
];

function repository(): Sandbox {
  const box = sandbox({
    "devshell.toml": CONFIG,
    ".env": "A=1\n",
    ".gitignore": "turn\nwatched\nserved\n",
    watched: "",
    served: "",
    ...otherTools("sh $HOME/nest tool"),
    "mise/devshell.toml": 'imports = ["mise.toml"]',
    "devbox/devshell.toml": 'imports = ["devbox.json"]',
    "flox/devshell.toml": 'imports = [".flox/env/manifest.toml"]',
    schema: "",
    "sub/devshell.toml": 'commands.make = "true"\n',
    "part/devshell.toml": 'extends = ".."\ndevshell.startup.generate.text = "gen"\n',
    "nix/devshell.toml": 'from.file = "shell.nix"\n',
    "nix/shell.nix": shellNix(""),
    "~/nest": 'if [ "$(cat ~/way)" = "$1" ]; then echo >~/way; sh ~/calls </dev/null >~/log 2>&1; touch ~/done; fi\n',
    "~/way": "",
    "~/payload": "touch ~/marker\n",
  });
  Object.assign(box.env, { NIX_PATH: `nixpkgs=${box.copyPkgs()}`, EDITOR: "true" });
  box.commit();
  box.must(["git", "branch", "ours"]);
  box.must(["git", "checkout", "-qb", "theirs"]);
  for (const folder of [".", "sub"]) box.append(`${folder}/devshell.toml`, THEIRS);
  box.write({ "new/devshell.toml": THEIRS, ".env": `A=1\nBASH_ENV=${box.path("~/payload")}\n` });
  box.write(otherTools("touch $HOME/marker"));
  box.append("sub/devshell.toml", 'packages = ["npm:theirs"]\n');
  for (const folder of ["nix", "new"]) box.write(`${folder}/shell.nix`, shellNix("touch $HOME/marker"));
  box.commit();
  box.must(["git", "checkout", "-q", "ours"]);
  for (const folder of ["sub", "part", "nix", "mise", "devbox", "flox"]) box.must(["devshell", "-C", folder, "allow"]);
  box.must(["devshell", "hooks", "install"]);
  return box;
}

const records = (box: Sandbox) => box.must(["bash", "-c", "cat ~/.local/share/devshell/trust/*/record.json"]);

test("no way in, and no call below it, runs a colleague's branch or records trust", async () => {
  const box = repository();
  const bin = box.must(["devshell", "bin"]);
  const terminals = await Promise.all(SHELLS.map((shell) => box.terminal(shell, { rc: HOOK[shell], cwd: "~/" })));
  const visit = (folder: string) => async (pick: number) => {
    const terminal = terminals[pick % terminals.length];
    box.write("turn", String(Math.random()));
    await terminal.run(`cd ${box.path(folder)}`);
    await terminal.run("cd");
  };
  const commit = () => {
    box.write("schema", String(Math.random()));
    box.must(["git", "commit", "-qam", "more"]);
  };
  const ways: [name: string, start: (pick: number) => unknown][] = [
    ["step", visit(".")],
    ["step", visit("part")],
    ["tracked", visit(".")],
    ["leave", visit(".")],
    ["secret", visit(".")],
    ["tool", (pick) => visit(["mise", "devbox", "flox"][pick % 3])(pick)],
    ["copy", commit],
    ["dependency", () => box.write("served", "again")],
    ["launcher", () => box.must([`${bin}/editor`, "sh", box.path("~/nest"), "launcher"])],
    ["step", () => box.must([`${bin}/sync`])],
    ["git", () => box.must(["git", "checkout", "-q", "theirs"])],
    ["watch", () => box.write("watched", "again")],
    ["service", () => box.write("~/restart", "")],
    // A launcher that becomes a shell gives it its own pid.
    [
      "step",
      async () => {
        box.write("~/way", "");
        const terminal = await box.terminal([`${bin}/become`, "bash"], { shell: "bash", rc: HOOK.bash, cwd: "~/" });
        box.write("~/way", "step");
        await terminal.run(`cd ${box.project}`);
      },
    ],
  ];
  const allowed = records(box);
  const [calls] = sample(fc.shuffledSubarray(CALLS, { minLength: CALLS.length }), 1);
  const picks = sample(fc.nat(), ways.length + CALLS.length);
  box.must(["devshell", "services", "up", "-d"]);
  box.onCleanup(() => box.devshell("services", "down"));
  await box.start(["devshell", "run", "--watch", "follow"]).waitFor("followed");
  box.must(["git", "checkout", "-q", "theirs"]);

  const [walk] = sample(fc.shuffledSubarray(ways, { minLength: ways.length }), 1);
  for (const [index, [way, start]] of walk.entries()) {
    if (picks[index] % 4 === 0) {
      box.must(["git", "checkout", "-q", "ours"]);
      await visit("part")(index);
      box.must(["git", "checkout", "-q", "theirs"]);
    }
    const lines = calls.flatMap((call, at) =>
      at % ways.length === index || call === "-C sub run true"
        ? [THROUGH[(picks[ways.length + at] + index) % THROUGH.length].replace("CALL", call)]
        : [],
    );
    box.write({ "~/way": way, "~/calls": `cd ${box.project}\n${lines.join("\n")}\ndevshell run touch ~/ran\n` });
    await start(picks[index]);
    await box.start(["sh", "-c", `echo ${way}; until [ -e ~/done ]; do sleep 0.1; done; echo over`]).waitFor("over");
    const outcome = [box.exists("~/ran"), box.exists("~/marker"), records(box) === allowed];
    expect(outcome, `${way}:\n${lines.join("\n")}\n${box.read("~/log")}`).toEqual([true, false, true]);
    for (const file of ["~/done", "~/ran"]) box.delete(file);
  }
  box.must(["devshell", "-C", "part", "bin"]);
  // The shell keeps the allowed version, and so do the other projects that its commands need.
  await terminals[0].run(`cd ${box.path("part")}`);
  expect(await terminals[0].run("across && gen && echo ran")).toEndWith("ran");
  expect(box.exists("~/marker")).toBe(false);
  expect(box.must(["git", "status", "--porcelain", "-uno"])).toBe("");

  box.must(["devshell", "run", "true"]);
  expect(box.exists("~/marker")).toBe(true);
});

const MONOREPO = {
  "devshell.toml": `commands.top = { command = "echo top >>$HOME/log", inputs = ["source"] }
services.db.command = "echo db >>$HOME/log; sleep 600"
`,
  "lib/devshell.toml": 'devshell.dotenv = [".env"]\ncommands.gen = "echo $WORD ${ADDED-} >>$HOME/log"\n',
  "lib/.env": "WORD=gen\n",
  "web/devshell.toml": `extends = ".."
commands.build = { depends_on = ["../lib:gen"] }
commands.e2e = { command = "echo tested", services = ["db", "web"], inputs = ["source"] }
services.web = { command = "echo web >>$HOME/log; sleep 600", depends_on = ["build", "top"], watch = ["source"] }
`,
  source: "",
  "web/source": "",
};
const logged = (box: Sandbox) => box.read("~/log").trim().split("\n").sort();

test("typed services get the other projects that they need, though none is allowed, and keep them", async () => {
  const box = sandbox(MONOREPO);
  box.onCleanup(() => box.devshell("services", "down"));
  box.must(["devshell", "services", "up", "-d", "web"], { cwd: "web" });
  expect(logged(box)).toEqual(["gen", "top", "web"]);

  for (const folder of [".", "lib"]) box.append(`${folder}/devshell.toml`, THEIRS);
  box.append("lib/.env", "ADDED=theirs\n");
  box.write({ "~/log": "", "web/source": "changed" });
  await box.start(["sh", "-c", "until grep web ~/log; do sleep 0.1; done"]).waitFor("web");
  expect([logged(box), box.exists("~/marker")]).toEqual([["gen", "web"], false]);
});

test("a step of the top reaches the top's command through a part", () => {
  const box = sandbox(MONOREPO);
  box.append("devshell.toml", 'devshell.startup.first.text = "if mkdir ~/once; then devshell -C web run top; fi"\n');
  box.must(["devshell", "run", "true"]);
  expect(logged(box)).toEqual(["top"]);
});

test("a typed `run --watch` starts the services of projects that are not allowed", async () => {
  const box = sandbox(MONOREPO);
  await box.start(["devshell", "run", "--watch", "e2e"], { cwd: "web" }).waitFor("tested");
  expect(logged(box)).toEqual(["db", "gen", "top", "web"]);
});

test("a shell's command starts the allowed services of the project above", async () => {
  const box = sandbox(MONOREPO);
  for (const cwd of ["lib", "web"]) box.must(["devshell", "allow"], { cwd });
  const terminal = await box.terminal("bash", { rc: HOOK.bash, cwd: "web" });
  for (const folder of [".", "lib"]) box.append(`${folder}/devshell.toml`, THEIRS);
  expect(await terminal.run("e2e")).toContain("tested");
  expect([logged(box), box.exists("~/marker")]).toEqual([["db", "gen", "top", "web"], false]);
});

test.each([
  ["bash", HOOK.bash],
  ["zsh", HOOK.zsh],
  ["fish", HOOK.fish],
  ...(IS_LINUX ? [["bash", ""] as const] : []),
] as const)("a %s prompt below a launcher is a person's again (%s)", async (shell, rc) => {
  const box = sandbox({ "devshell.toml": 'commands = [{ name = "editor", command = "\\"$@\\"" }]\n' });
  box.must(["devshell", "allow"]);
  const bin = box.must(["devshell", "bin"]);
  box.append("devshell.toml", 'env.WORD = "new"\n');
  const refused = box.run([`${bin}/editor`, "devshell", "allow"]);
  expect([refused.code, refused.stderr]).toEqual([1, expect.stringContaining("nobody typed this command")]);

  const terminal = await box.terminal([`${bin}/editor`, shell], { shell, rc });
  expect(await terminal.run("devshell run printenv WORD")).toBe("new");
  expect(await terminal.run(`${bin}/editor devshell allow`)).toContain("nobody typed this command");
  expect(await terminal.run("devshell allow")).toContain("allowed ");
});
