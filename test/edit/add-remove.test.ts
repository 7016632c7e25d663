import { expect, test } from "bun:test";
import { chmodSync, lstatSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { HOOK, sandbox } from "../harness/index.ts";

const CONFIG = `# Our tools\n[devshell]\npackages = [\n  "hello", # greets\n]\n`;

/** Whether an entry that nobody typed takes the files on disk. */
function isAllowed(box) {
  const { code, stderr } = box.devshell("export", "json", { env: { DIRENV_IN_ENVRC: "1" } });
  return code === 0 && !stderr.includes("changed, and waits");
}

function pinnedProject() {
  const box = sandbox();
  const { url } = box.pkgsRepo();
  delete box.env.DEVSHELL_NIXPKGS;
  box.write("devshell.toml", `${CONFIG}\n[nixpkgs]\nurl = "${url}"\n`);
  return box;
}

test("add builds, so that the next entry starts no Nix, and remove gives the file back", () => {
  const box = sandbox({ "devshell.toml": CONFIG, "sub/file": "" });
  const added = box.devshell("add", "jq", "cowsay", { cwd: "sub" });
  expect(added).toMatchObject({ code: 0, stdout: "" });
  expect(added.stderr).toContain("added jq (1.7) to ../devshell.toml");
  expect(box.read("devshell.toml")).toBe(CONFIG.replace("\n]\n", `\n  "jq",\n  "cowsay",\n]\n`));
  box.nixCalls();
  expect(box.devshell("run", "jq").stdout).toBe("jq-1.7\n");
  expect(box.nixCalls()).toEqual([]);
  expect(box.devshell("add", "jq").stderr).toContain("is in devshell.toml already");
  expect(box.devshell("remove", "jq", "cowsay").code).toBe(0);
  expect(box.read("devshell.toml")).toBe(CONFIG);
  expect(box.devshell("run", "cowsay").code).toBe(127);
});

test("the byte-order mark, the line ends, the mode and a link all stay", () => {
  const box = sandbox({}, { awkward: true });
  const text = `\ufeff# é 🔨\r\npackages = [\r\n  "hello"\r\n]`;
  const real = box.path("real.toml");
  symlinkSync("real.toml", box.path("devshell.toml"));
  writeFileSync(real, Buffer.from(text));
  chmodSync(real, 0o640);
  box.must(["devshell", "add", "jq"]);
  expect(readFileSync(real)).toEqual(Buffer.from(text.replace(`"hello"`, `"hello",\r\n  "jq"`)));
  box.must(["devshell", "remove", "jq"]);
  expect(readFileSync(real)).toEqual(Buffer.from(text));
  expect(statSync(real).mode & 0o777).toBe(0o640);
  expect(lstatSync(box.path("devshell.toml")).isSymbolicLink()).toBe(true);
});

test("a failed add leaves no trace, not even a pin", () => {
  const box = pinnedProject();
  const before = box.read("devshell.toml");
  const typo = box.devshell("add", "jq", "cowsy");
  expect(typo.code).toBe(1);
  expect(typo.stderr).toContain("devshell.toml stays as it was");
  expect(typo.stderr).toContain("did you mean `cowsay`?");
  expect(typo.stderr).not.toContain("devshell.toml:");
  expect(box.devshell("add", "failing").stderr).toContain("the frobnicator is missing");
  expect(box.devshell("add", "").code).toBe(2);
  expect(box.read("devshell.toml")).toBe(before);
  expect(box.exists("devshell.lock")).toBe(false);
});

test("the lock follows the list, and one in conflict is never overwritten", () => {
  const box = pinnedProject();
  box.must(["devshell", "lock"]);
  const [config, lock] = [box.read("devshell.toml"), box.read("devshell.lock")];
  box.must(["devshell", "add", "cowsay"]);
  expect(box.read("devshell.lock")).toContain("-cowsay-3.7");
  box.must(["devshell", "remove", "cowsay"]);
  expect(box.read("devshell.lock")).toBe(lock);
  expect(box.devshell("add", "--locked", "jq").stderr).toContain("--locked forbids");
  box.append("devshell.lock", "<<<<<<< ours\n");
  expect(box.devshell("add", "jq").stderr).toContain("merge conflict markers");
  expect([box.read("devshell.toml"), box.read("devshell.lock")]).toEqual([config, `${lock}<<<<<<< ours\n`]);
});

test("a failed remove points at the line on disk", () => {
  const text = `packages = [\n  "jq",\n  "absent",\n]\n`;
  const box = sandbox({ "devshell.toml": text });
  expect(box.devshell("remove", "jq").stderr).toContain("devshell.toml:3:3");
  expect(box.read("devshell.toml")).toBe(text);
  expect(box.devshell("remove", "absent").code).toBe(0);
});

test("an allowed project stays allowed with its new lock, and no other becomes so", () => {
  const box = pinnedProject();
  box.must(["devshell", "add", "jq"]);
  expect(box.exists("devshell.lock")).toBe(true);
  expect(isAllowed(box)).toBe(false);
  box.must(["devshell", "allow"]);
  box.must(["devshell", "add", "cowsay"]);
  expect(isAllowed(box)).toBe(true);
  box.must(["devshell", "remove", "jq"]);
  expect(isAllowed(box)).toBe(true);
  box.append("devshell.toml", `[env]\nFROM = "a stranger"\n`);
  box.must(["devshell", "add", "jq"]);
  expect(isAllowed(box)).toBe(false);
});

test("a Nix file is named from the config's folder, and trust comes to cover it", () => {
  const tool = `{ mkPackage }: mkPackage { pname = "own"; scripts.own = "echo mine"; }`;
  const box = sandbox({ "devshell.toml": CONFIG, "nix/tool.nix": tool });
  box.must(["devshell", "allow"]);
  box.must(["devshell", "add", "./tool.nix"], { cwd: "nix" });
  expect(box.read("devshell.toml")).toContain(`"./nix/tool.nix"`);
  expect(isAllowed(box)).toBe(true);
  box.append("nix/tool.nix", "# changed\n");
  expect(isAllowed(box)).toBe(false);
  box.must(["devshell", "remove", "nix/tool.nix"]);
  expect(box.read("devshell.toml")).toBe(CONFIG);
});

test("with the hook, a package is there at the next prompt, and gone after remove", async () => {
  const box = sandbox({ "devshell.toml": CONFIG });
  box.must(["devshell", "allow"]);
  const t = await box.terminal("bash", { rc: HOOK.bash });
  await t.run("devshell add cowsay");
  expect(await t.run("cowsay moo")).toBe("< moo >");
  await t.run("devshell remove cowsay");
  expect(await t.run("cowsay moo")).toContain("command not found");
});

test("add --command puts it in the menu", () => {
  const box = sandbox({ "devshell.toml": CONFIG });
  box.must(["devshell", "add", "--command", "cowsay"]);
  expect(box.devshell("menu").stdout).toMatch(/cowsay +- A cow that repeats/);
  expect(box.devshell("run", "cowsay", "moo").stdout).toBe("< moo >\n");
  box.must(["devshell", "remove", "cowsay"]);
  expect(box.read("devshell.toml")).toBe(CONFIG);
});

test("--use changes a named shell, and DEVSHELL_USE does not", () => {
  const box = sandbox({ "devshell.toml": `packages = []\n[shells.ci]\npackages = []\n` });
  box.must(["devshell", "add", "--use", "ci", "jq"]);
  box.must(["devshell", "add", "hello"], { env: { DEVSHELL_USE: "ci" } });
  expect(box.read("devshell.toml")).toBe(`packages = ["hello"]\n[shells.ci]\npackages = ["jq"]\n`);
  expect(box.devshell("remove", "jq").stderr).toContain("run `devshell remove --use ci jq`");
  expect(box.devshell("add", "--use", "cj", "jq").stderr).toContain("unknown shell `cj`");
});

test("remove says where a package that it cannot remove comes from", () => {
  const box = sandbox({
    "devshell.toml": `imports = ["base.toml"]\npackages = ["hello", "cowsay"]\n`,
    "base.toml": `packages = ["jq", "hello"]\n`,
  });
  expect(box.devshell("remove", "jq")).toMatchObject({ code: 1, stderr: expect.stringContaining("base.toml:1:13") });
  expect(box.devshell("remove", "hello", "cowsy").stderr).toContain("did you mean `cowsay`?");
  expect(box.read("devshell.toml")).toContain("hello");
  expect(box.devshell("remove", "hello")).toMatchObject({
    code: 0,
    stderr: expect.stringContaining("`hello` stays in the environment"),
  });
});

test("two adds at once both land", async () => {
  const box = sandbox({ "devshell.toml": CONFIG });
  await Promise.all(["jq", "cowsay"].map((name) => box.start(["devshell", "add", name]).done));
  expect(Bun.TOML.parse(box.read("devshell.toml")).devshell.packages.sort()).toEqual(["cowsay", "hello", "jq"]);
});

test("an edit made during the build is not overwritten", async () => {
  const box = sandbox({ "devshell.toml": CONFIG });
  const adding = box.start(["devshell", "add", "slow"]);
  await adding.waitFor("getting the packages");
  box.append("devshell.toml", "# mine\n");
  expect(await adding.done).toMatchObject({ code: 1, stderr: expect.stringContaining("changed during the build") });
  expect(box.read("devshell.toml")).toBe(`${CONFIG}# mine\n`);
});

test("without a project, add points to init", () => {
  expect(sandbox().devshell("add", "jq")).toMatchObject({ code: 1, stderr: expect.stringContaining("devshell init") });
});
