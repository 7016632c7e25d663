// A new user's first commands on the real nixpkgs, which comes from the loopback GitHub under its default address.
// The cache hands out stand-ins: programs that print the name of their package.
import { expect } from "bun:test";
import { type Files, REAL_NIXPKGS, sandbox, testWithNixpkgs } from "../harness/index.ts";
import { network } from "../harness/network.ts";

const HALF_AN_HOUR_MS = 30 * 60_000;

const PROJECTS: [files: Files, command: string, output: RegExp][] = [
  [{ "package.json": '{ "name": "app" }' }, "node", /^the program of nodejs$/m],
  [
    { "pyproject.toml": '[project]\nname = "app"\nrequires-python = ">=3.8"' },
    "python3 -c print(__import__('sys').prefix)",
    /\/\.data\/python\/[^/]+$/m,
  ],
  [{ "go.mod": "module app\n\ngo 1.15\n" }, "go", /^go-1\./],
  [{ "Cargo.toml": '[package]\nname = "app"\nversion = "0.1.0"' }, "cargo", /^cargo-1\./],
  [{ Gemfile: 'source "https://gems.example.test"\n' }, "ruby", /^ruby-\d/],
];

// devshell itself runs bash, and has Python make the virtualenv, so these two are the machine's.
const STAND_INS = {
  "^bash-interactive-[^-]+$": { "bin/bash": `-> ${Bun.which("bash")}` },
  "^python3-[\\d.]+$": { "bin/python3": "-> /usr/bin/python3" },
  "^nodejs-[\\d.]+$": { "bin/node": "#!/bin/sh\necho the program of nodejs\n" },
};

testWithNixpkgs(
  "init and then run work in a Node, a Python, a Go, a Rust and a Ruby project",
  async () => {
    const box = sandbox();
    const net = await network(box, { cache: true });
    const rev = net.publishNixpkgs(REAL_NIXPKGS);
    net.standIn({ files: STAND_INS });
    let said = "";
    for (const [index, [files, command, output]] of PROJECTS.entries()) {
      const cwd = `app${index}`;
      for (const [name, content] of Object.entries(files)) box.write(`${cwd}/${name}`, content);
      box.must(["devshell", "init"], { cwd });
      const { stdout, stderr, code } = await box.start(["devshell", "run", ...command.split(" ")], { cwd }).done;
      expect({ command, stdout, stderr, code }).toMatchObject({ code: 0, stdout: expect.stringMatching(output) });
      expect(box.read(`${cwd}/devshell.lock`)).toContain(rev);
      said += stderr;
    }
    expect(said).not.toMatch(/warning|building/);
    expect(said.match(/downloading nixpkgs/g)).toHaveLength(1);
  },
  HALF_AN_HOUR_MS,
);
