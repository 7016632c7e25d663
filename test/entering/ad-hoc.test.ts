import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { SHELLS, sandbox } from "../harness/index.ts";

const PROJECT = 'devshell.packages = ["clash-a"]\nenv.MARK = "project"\ndevshell.startup.a.text = "touch ran"\n';
const SHOW = ["run", "-p", "jq", "--", "sh", "-c", 'jq; echo "[$MARK]"'];

test("run -p needs no project, writes nothing here, and starts no Nix the second time", () => {
  const box = sandbox();
  const args = ["run", "-p", "jq", "-p", "hello", "--", "sh", "-c", "jq; hello; exit 3"];
  expect(box.devshell(...args)).toMatchObject({ stdout: "jq-1.7\nHello, world!\n", code: 3 });
  box.must(["nix-collect-garbage"]);
  box.nixCalls();
  expect(box.devshell(...args, { cwd: "../tmp" })).toEqual({ stdout: "jq-1.7\nHello, world!\n", stderr: "", code: 3 });
  expect(box.nixCalls()).toEqual([]);
  expect(readdirSync(box.project)).toEqual([]);
});

test.each([...SHELLS])("shell -p gives %s the packages", async (shell) => {
  const t = await sandbox().terminal(["devshell", "shell", "-p", "hello", "cowsay"], { shell });
  expect(await t.run("hello; cowsay moo")).toBe("Hello, world!\n< moo >");
});

test("outside a project the pin is the user's, and outlives the cache", () => {
  const box = sandbox();
  const repository = box.pkgsRepo();
  const locked = { type: "git", url: `file://${repository.path}`, ref: "main", rev: repository.rev };
  const lock = { version: 1, sources: { "github:NixOS/nixpkgs/nixpkgs-unstable": locked } };
  box.write("~/.local/share/devshell/user.lock", JSON.stringify(lock));
  box.pkgsRepo("../nixpkgs", { "z.nix": "final: _: { jq = final.hello; }" });
  expect(box.devshell("--locked", "run", "-p", "jq", "jq", { env: { DEVSHELL_NIXPKGS: undefined } }).stdout).toBe(
    "jq-1.7\n",
  );
});

test("in an allowed project it adds to the project, on the project's pin, for that call alone", () => {
  const box = sandbox();
  delete box.env.DEVSHELL_NIXPKGS;
  box.write("devshell.toml", `${PROJECT}nixpkgs.url = "${box.pkgsRepo().url}"`);
  box.devshell("allow");
  const dir = box.must(["devshell", "build"]);
  const lock = box.read("devshell.lock");
  const other = box.pkgsRepo("../other").url;
  box.pkgsRepo("../nixpkgs", { "z.nix": "final: _: { jq = final.hello; }" });
  expect(box.devshell(...SHOW).stdout).toBe("jq-1.7\n[project]\n");
  expect(box.must(["devshell", "run", "-p", "clash-b", "clash"])).toBe("clash-b");
  expect(box.must(["devshell", "run", "-p", `${other}#cowsay`, "cowsay", "hi"])).toBe("< hi >");
  box.nixCalls();
  box.must(["devshell", "run", "-p", `${other}#cowsay`, "cowsay", "hi"]);
  expect(box.nixCalls()).toEqual([]);
  expect([box.must(["devshell", "build"]), box.read("devshell.lock")]).toEqual([dir, lock]);
});

test("an unallowed project is left out, and a changed one counts as it was allowed", () => {
  const box = sandbox({ "devshell.toml": PROJECT });
  expect(box.devshell(...SHOW)).toMatchObject({
    stdout: "jq-1.7\n[]\n",
    stderr: expect.stringContaining("devshell allow"),
  });
  box.devshell("deny");
  expect(box.devshell(...SHOW)).toEqual({ stdout: "jq-1.7\n[]\n", stderr: "", code: 0 });
  expect(box.exists("ran")).toBe(false);
  expect(box.devshell("--config", "devshell.toml", ...SHOW).stdout).toBe("jq-1.7\n[project]\n");
  box.devshell("allow");
  box.write("devshell.toml", PROJECT.replace('"project"', '"changed"'));
  expect(box.devshell(...SHOW)).toMatchObject({
    stdout: "jq-1.7\n[project]\n",
    stderr: "devshell: devshell.toml changed, and waits for `devshell allow`\n",
  });
});

test("a changed project whose allowed version cannot be built is left out", () => {
  const overlay = (word) => `final: _: { jq = final.${word}; }`;
  const box = sandbox({ "devshell.toml": `${PROJECT}nixpkgs.overlays = ["./own.nix"]`, "own.nix": overlay("hello") });
  box.devshell("allow");
  box.write("own.nix", overlay("cowsay"));
  expect(box.devshell(...SHOW)).toMatchObject({
    stdout: "jq-1.7\n[]\n",
    stderr: expect.stringContaining("is left out"),
  });
});

test("a typed Nix file joins an allowed project", () => {
  const box = sandbox({ "devshell.toml": PROJECT, "tool.nix": "{ cowsay }: cowsay" });
  box.devshell("allow");
  expect(box.must(["devshell", "run", "-p", "./tool.nix", "sh", "-c", "cowsay $MARK"])).toBe("< project >");
});

test("an unknown package gets a suggestion", () => {
  const box = sandbox();
  expect(box.devshell("run", "-p", "cowsey", "true")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("`cowsay`"),
  });
  expect(box.devshell("run", "-p", "", "true").code).toBe(2);
  expect(box.devshell("shell", "-p").code).toBe(2);
});

test.each([
  ["jq hello -- hello", "Hello, world!\n"],
  ["jq hello cowsay -- cowsay moo", "< moo >\n"],
  ["jq hello -- sh -c hello", "Hello, world!\n"],
  ["jq -- echo -- hello", "-- hello\n"],
  ["jq perl -- jq", "jq-1.7\n"],
  ["cowsay cowsay -- cowsay moo", "< moo >\n"],
])("run -p %s", (words, stdout) => {
  expect(sandbox().devshell("run", "-p", ...words.split(" "))).toMatchObject({ stdout, code: 0 });
});

test("a project that is left out is named once", () => {
  const { stderr } = sandbox({ "devshell.toml": "" }).devshell("run", "-p", "hello", "--", "true");
  expect(stderr.match(/is left out until/g)).toHaveLength(1);
});
