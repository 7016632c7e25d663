import { expect, test } from "bun:test";
import { escaped, singleQuoted, texts, toml } from "../harness/any-text.ts";
import { SHELLS, sandbox } from "../harness/index.ts";

const TEXTS = texts(40);
/** The menu shows these as escapes, so that they cannot move the cursor. */
const UNPRINTABLE = /[\p{Cc}\u200e\u200f\u202a-\u202e\u2066-\u2069]/u;
const PRINTABLE = TEXTS.filter((text) => !UNPRINTABLE.test(text));

const commands = (entries: Record<string, string | boolean>[]) =>
  entries
    .flatMap((entry) => [
      "[[commands]]",
      ...Object.entries(entry).map(([key, value]) => `${key} = ${typeof value === "string" ? toml(value) : value}`),
    ])
    .join("\n");

test.each([...SHELLS])("any text arrives unchanged in the MOTD and the prompt of %s", async (shell) => {
  const [motd, name] = [TEXTS.join("|"), PRINTABLE.join("")];
  const box = sandbox({ "devshell.toml": `motd = ${toml(escaped(motd))}\nname = ${toml(name)}` });
  const t = await box.terminal(["devshell"], { shell, columns: 2000 });
  await t.run("true");
  expect(t.raw).toContain(motd.replaceAll("\n", "\r\n"));
  expect(t.screen).toContain(`[${name}]`);
});

test.each([false, true])("any help and category arrive in the menu (interpolate = %p)", (interpolate) => {
  const entries = TEXTS.map((text, n) => ({
    name: `c${n}`,
    help: `<${interpolate ? escaped(text) : text}>`,
    category: `<${PRINTABLE[n % PRINTABLE.length]}>`,
    interpolate,
  }));
  const menu = sandbox({ "devshell.toml": commands(entries) }).must(["devshell", "menu"]);
  // Wrapping may change the blanks, and nothing else.
  const squeezed = (text: string) => text.replace(/\s/g, "");
  const lostHelp = TEXTS.filter((text, n) => !squeezed(menu).includes(squeezed(`c${n} - <${text}>`)));
  const lostCategories = PRINTABLE.filter((text) => !menu.includes(`\n[<${text}>]\n`));
  expect({ lostHelp, lostCategories }).toEqual({ lostHelp: [], lostCategories: [] });
});

test("any text names a command that runs, or check says why it cannot", () => {
  const names = [...new Set([...TEXTS, ".", "..", "a/b", "x".repeat(255), "é".repeat(128)])];
  // A script that mentions its own name takes a longer way, past the program that it may shadow.
  const entries = names.map((name) => ({ name, command: `printf '%s\\0' ${singleQuoted(name)}` }));
  const box = sandbox({ "devshell.toml": commands(entries) });
  const { errors } = JSON.parse(box.devshell("check", "--json").stdout);
  const isRefused = (name: string) =>
    errors.some(({ message }) => message.startsWith(`\`${name}\` cannot be a command`));
  const accepted = entries.filter(({ name }) => !isRefused(name));
  expect(names.filter(isRefused)).toEqual(names.filter((name) => /^\.{0,2}$|[/\p{Cc}]|é{128}/u.test(name)));

  box.write("devshell.toml", commands(accepted));
  const wanted = accepted.map(({ name }) => name);
  const output = box.must(["devshell", "run", "bash", "-c", 'for name; do (exec -- "$name"); done', "-", ...wanted]);
  expect(output.split("\0").slice(0, -1)).toEqual(wanted);
});

test("any text arrives unchanged in a startup step, whatever the step is called", () => {
  const steps = [...new Set(TEXTS)].map((text, n) => ({ text, file: `step${n}` }));
  const lines = steps.map(
    ({ text, file }) => `${toml(text)}.text = ${toml(`printf %s ${singleQuoted(text)} >${file}`)}`,
  );
  const box = sandbox({ "devshell.toml": `[devshell.startup]\n${lines.join("\n")}` });
  box.must(["devshell", "run", "true"]);
  expect(steps.map(({ file }) => box.read(file))).toEqual(steps.map(({ text }) => text));
});

test("any key and value of nixpkgs.config arrives unchanged in Nix", () => {
  const wanted = Object.fromEntries(TEXTS.map((text, n) => [text, TEXTS.at(-n - 1) ?? ""]));
  const lines = Object.entries(wanted).map(([key, value]) => `${toml(key)} = ${toml(value)}`);
  const box = sandbox({ "devshell.toml": `packages = ["shown"]\n[nixpkgs.config.texts]\n${lines.join("\n")}` });
  box.env.DEVSHELL_NIXPKGS = box.copyPkgs("../nixpkgs", {
    "shown.nix": `final: _: { shown = final.mkPackage { pname = "shown"; files.seen = builtins.toJSON final.config; }; }`,
  });
  expect(JSON.parse(box.read(`${box.must(["devshell", "build"])}/seen`)).texts).toEqual(wanted);
});
