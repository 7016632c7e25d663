// Follows docs/tutorial.md at a terminal. A `console` block has commands, each with lines that its output must hold.
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { HOOK, NPM_TOOLS, REPO, sandbox } from "../harness/index.ts";
import { network } from "../harness/network.ts";

const TUTORIAL = readFileSync(join(REPO, "docs/tutorial.md"), "utf8");
const EDITOR = `#!/bin/sh\ncat "$HOME/addition" >>"$1"\n`;

test("the tutorial works as it is written", async () => {
  // PostgreSQL does not run as root.
  const box = sandbox({ "~/editor": EDITOR }, { user: true });
  const realTools = `final: prev: {
    nodejs = prev.nodejs-of-host;
    prettier = final.mkPackage { pname = "prettier"; scripts.prettier = ''exec ${NPM_TOOLS}/prettier "$@"''; };
  }`;
  (await network(box)).publishNixpkgs(box.copyPkgs("../nixpkgs", { "zz-tutorial.nix": realTools }));
  box.env.EDITOR = box.path("~/editor");
  box.onCleanup(() => box.devshell("-C", "shop", "services", "down"));
  const t = await box.terminal("bash", { rc: HOOK.bash });

  const type = async (line, expected = []) => {
    const output = await t.run(line);
    for (const text of expected) expect(output, line).toContain(text);
    const complaints = output.split("\n").filter((text) => /^(devshell: )?(error|warning)\b/.test(text));
    expect(expected, output).toEqual(expect.arrayContaining(complaints));
    expect(await t.run("echo $?"), `${line}\n${output}`).toBe("0");
  };
  for (const [, language, text] of TUTORIAL.matchAll(/^```(\w+)\n([\s\S]*?)^```$/gm)) {
    if (language === "toml") {
      box.write("~/addition", `\n${text}`);
      await type("devshell edit", ["stays allowed"]);
      continue;
    }
    for (const exchange of text.split(/^\$ /m).slice(1)) {
      const [line, ...expected] = exchange.trimEnd().split("\n");
      await type(line, expected);
    }
  }
  expect(box.must(["git", "status", "--porcelain"], { cwd: "copy" })).toBe("");
});
