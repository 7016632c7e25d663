// docs/troubleshooting.md is found by searching for an error's words, so it must quote them as they are.
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { HOOK, REPO } from "../harness/index.ts";
import { CACHE_HOST } from "../harness/network.ts";
import { onlineProject } from "./scenario.ts";

const OVERLAY = `{ nodejs = hello; }`;

test("the page quotes what devshell says", async () => {
  const { box, net } = await onlineProject("", { cache: true, overlay: OVERLAY });
  let said = "";
  const build = (packages: string[], flags: string[] = [], env = {}) => {
    box.write("devshell.toml", `packages = ${JSON.stringify(packages)}`);
    said += box.devshell("build", ...flags, { env }).stderr;
  };
  build(["hello"], ["--locked"]);
  for (const fault of [403, "certificate"] as const) {
    net.fail("github.com", fault);
    build(["hello"]);
  }
  net.heal();
  build(["node"]);
  build(["unfree"]);
  build(["hello"], [], { NIX_REMOTE: "daemon" });
  net.fail(CACHE_HOST, 503);
  build(["hello", "jq"]);
  net.heal();
  build(Array.from({ length: 6 }, (_, n) => `tool${n}`));
  box.write("../app/devshell.toml", "");
  said += await (await box.terminal("bash", { rc: HOOK.bash, cwd: ".." })).run("cd app");

  const page = readFileSync(`${REPO}/docs/troubleshooting.md`, "utf8");
  // packages.test.ts has the first one, which needs a machine without Nix.
  const [, ...quotes] = Array.from(page.matchAll(/^```text\n(.*?)^```/gms), ([, text]) => text);
  const pieces = quotes.flatMap((text) => text.split(/\n|…|terraform(?:-[\d.]+)?|cache\.nixos\.org|\b8\b/));
  expect(quotes).toHaveLength(9);
  expect(
    pieces.filter((piece) => !said.includes(piece)),
    said,
  ).toEqual([]);
});
