// What devshell passes on from nixpkgs, and what it suggests for a name that is no package's.
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { REAL_NIXPKGS, sandbox } from "../harness/index.ts";
import { IS_LIX, testWithTodaysNixpkgs } from "../harness/tiers.ts";
import { localProject } from "../network/scenario.ts";
import { buildError } from "./fixtures.ts";

const SET = `{ nodejs = hello; ode = hello; gnused = hello; ripgrep = hello; stripe-cli = hello; pkg-config = hello;
  rust = { packages = { }; }; python = throw "python is gone"; }`;

test.each([
  ["node", "nodejs"],
  ["node@22", "nodejs@22"],
  ["node20", "nodejs@20"],
  ["python3.12", "python@3.12"],
  ["python", "python3"],
  ["rust", "rustc"],
  ["rg", "ripgrep"],
  ["sed", "gnused"],
  ["stripe", "stripe-cli"],
  ["pkgconfig", "pkg-config"],
])("`%s` suggests `%s`", (typed, meant) => {
  const box = localProject(`"${typed}"`, SET);
  box.append("devshell.toml", "\nnixpkgs.version_index = false");
  expect(buildError(box)).toContain(`help: did you mean \`${meant}\`?`);
});

test("add warns of a package that only shares a well-known program's name", () => {
  const { stderr, code } = localProject("", "{ helm = hello; }").devshell("add", "helm");
  expect(stderr).toMatch(/warning: .*`helm` is a synthesizer\n.*devshell add kubernetes-helm/);
  expect(code).toBe(0);
});

test("a package that the set lacks is not suggested", () => {
  expect(buildError(localProject('"nvim"', SET))).not.toContain("neovim");
});

// Lix prints such a warning exactly as it prints its own, so there none is passed on.
test.skipIf(IS_LIX).each(["build", "add"])("%s shows nixpkgs' warning about a renamed package once", (command) => {
  const warn = `builtins.warn or (text: builtins.trace "evaluation warning: \${text}")`;
  const box = localProject(command === "add" ? "" : '"oldname"', `{ oldname = (${warn}) "it is called jq now" jq; }`);
  box.env.DEVSHELL_NIXPKGS = undefined;
  box.commit("../nixpkgs");
  box.append("devshell.toml", `\nnixpkgs.url = "git+file://${box.path("../nixpkgs")}"`);
  const { stderr } = box.devshell(command, ...(command === "add" ? ["oldname"] : []));
  expect(stderr.match(/^warning.*/gm)).toEqual(["warning: nixpkgs says of `oldname`: it is called jq now"]);
  expect(box.devshell("run", "jq")).toMatchObject({ code: 0, stderr: "" });
});

function realProject(packages: string) {
  const box = sandbox({ "devshell.toml": `packages = [${packages}]\nnixpkgs.version_index = false` });
  box.env.DEVSHELL_NIXPKGS = REAL_NIXPKGS;
  // Nothing of the real nixpkgs is built.
  box.write(`${box.bin}/nix-store`, "#!/bin/sh\necho 'error: stopped' >&2; exit 1");
  return box;
}

testWithTodaysNixpkgs("a package for the other system is advised the platforms that it has", () => {
  const [name, platform] = process.platform === "linux" ? ["xcodes", "darwin"] : ["strace", "linux"];
  expect(buildError(realProject(`"${name}"`))).toContain(`{ name = "${name}", platforms = ["${platform}"] }`);
});

testWithTodaysNixpkgs("the real nixpkgs' warning is shown", () => {
  expect(buildError(realProject('"arduinoOTA"'))).toMatch(/warning: nixpkgs says of `arduinoOTA`: .*arduino-ota/);
});

testWithTodaysNixpkgs("90 of 100 program names work, or get the right package as the first suggestion", () => {
  const lines = readFileSync(`${import.meta.dir}/program-names.txt`, "utf8").match(/^[^#\n].*/gm) ?? [];
  const rows = lines.map((line) => line.split(" "));
  const box = realProject("");
  const suggestions = new Map<string, string>();
  // A name that throws ends the evaluation and hides the others, so ask again without it.
  for (let open = rows.map(([name]) => name), before = 0; open.length !== before; ) {
    box.write("devshell.toml", `packages = ${JSON.stringify(open)}`);
    for (const error of buildError(box)
      .split(/^error: /m)
      .slice(1)) {
      const name = /`(.+?)`/.exec(error)?.[1];
      if (name) suggestions.set(name, /did you mean `(.+?)`/.exec(error)?.[1] ?? "nothing");
    }
    [before, open] = [open.length, open.filter((name) => !suggestions.has(name))];
  }
  const wrong = rows.flatMap(([name = "", ...right]) => {
    const answer = suggestions.get(name) ?? name;
    return right.includes(answer) ? [] : [`${name}: ${answer}`];
  });
  console.log(`${rows.length - wrong.length} of ${rows.length} are right. Wrong: ${wrong.join(", ")}`);
  expect(rows).toHaveLength(100);
  expect(wrong.length).toBeLessThanOrEqual(10);
});
