import { expect, test } from "bun:test";
import { sandbox } from "../harness/index.ts";

const NODE = `[language.node]\npackage = "nodejs-of-host"\n`;

test.each([
  ["yarn@4.9.1+sha512.0a1b", "yarn 4.14.1"],
  ["yarn@3", "yarn 3.8.7"],
  ["yarn@2.4.3", "yarn 3.8.7"],
  ["yarn@1.22.19", "yarn 1.22.22"],
  ["pnpm@9.1.0", "pnpm 9.15.9"],
  ["pnpm", "pnpm 11.1.0"],
])("%s is %s, run by the project's Node.js", (written, found) => {
  const box = sandbox({ "devshell.toml": `${NODE}package_manager = "${written}"` }, { awkward: true });
  expect(box.must(["devshell", "run", found.split(" ")[0], "a b"])).toBe(`${found} on Node.js a b`);
});

test("so are a Yarn and a pnpm in `packages` or the menu", () => {
  const box = sandbox({
    "devshell.toml": `packages = [{ name = "pnpm_9" }]\ncommands = [{ package = "yarn-berry" }]\n${NODE}`,
  });
  expect(box.must(["devshell", "run", "sh", "-c", "pnpm a; yarn b"])).toBe(
    "pnpm 9.15.9 on Node.js a\nyarn 4.14.1 on Node.js b",
  );
});

test("another package manager is refused at its line", () => {
  const { code, stderr } = sandbox({ "devshell.toml": `${NODE}package_manager = "npm@10"` }).devshell("check");
  expect([code, stderr]).toEqual([1, expect.stringContaining("npm comes with Node.js")]);
});

test("global installs and corepack's links stay in the project, through an edit, and out of git", () => {
  const box = sandbox({
    "devshell.toml": NODE,
    "../other/devshell.toml": NODE,
    "../tool/package.json": JSON.stringify({ name: "tool", version: "1.0.0", bin: "tool.js" }),
    "../tool/tool.js": "#!/usr/bin/env node\nconsole.log('tool')",
  });
  box.commit();
  box.must(["devshell", "run", "npm", "ls", "--global"]);
  box.must(["devshell", "run", "npm", "install", "--global", "--offline", "--no-audit", box.path("../tool")]);
  box.must(["devshell", "run", "corepack", "enable"]);
  expect(box.must(["git", "status", "--porcelain"])).toBe("");
  box.append("devshell.toml", `[env]\nEDITED = "yes"`);
  const found = (cwd) => box.devshell("run", "sh", "-c", "command -v pnpm; tool", { cwd }).stdout;
  expect(found(".")).toBe(`${box.path(".data/node/bin/pnpm")}\ntool\n`);
  // nvm refuses to work where one of these is set.
  expect(box.must(["devshell", "run", "env"])).not.toMatch(/^(npm_config_)?prefix=/im);
  expect(found("../other")).not.toMatch(/\.data|tool|cache/);
});

test("a program that this Node.js lacks is named", () => {
  const { code, stderr } = sandbox({ "devshell.toml": "[language.node]" }).devshell("run", "corepack");
  expect([code, stderr]).toEqual([127, expect.stringContaining("devshell add corepack")]);
});
