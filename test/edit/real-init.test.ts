// From `init` to `run` on a real nixpkgs. The loopback cache makes up the packages' content.
import { expect } from "bun:test";
import { REAL_NIXPKGS, sandbox, testWithNixpkgs } from "../harness/index.ts";
import { network } from "../harness/network.ts";

const printing = (text: string) => `#!/bin/sh\necho ${text}\n`;

// The virtualenv's step needs a Python that works, so the machine's stands in.
const FILES = {
  "^bash-": { "bin/bash": `-> ${Bun.which("bash")}` },
  "^python3-[\\d.]+$": { "bin/python3": `-> ${Bun.which("python3")}` },
  "^nodejs-[\\d.]+$": { "bin/node": printing("node"), "bin/npm": '#!/bin/sh\necho "npm $*" >installed\n' },
  "^ruby-[\\d.]+$": { "bin/ruby": printing("ruby"), "bin/bundle": '#!/bin/sh\necho "bundle $*" >installed\n' },
};

testWithNixpkgs.each<[string, Record<string, string>, string, RegExp]>([
  ["Node", { "package.json": "{}", "package-lock.json": "{}" }, "node; cat installed", /^node\nnpm ci$/],
  ["Python", { "requirements.txt": "" }, "python -c 'import sys; print(sys.prefix)'", /\.data\/python\/python3-/],
  ["Go", { "go.mod": "module x\n" }, "go", /^go-1\./],
  ["Rust", { "Cargo.toml": "" }, "cargo", /^cargo-[01]\./],
  ["Ruby", { Gemfile: "", "Gemfile.lock": "" }, "ruby; cat installed", /^ruby\nbundle install$/],
])(
  "init, then run, in a %s project",
  async (_, files, line, output) => {
    const box = sandbox(files);
    const net = await network(box, { cache: true });
    net.standIn({ files: FILES });
    // nixpkgs has Nix build its small wrappers locally, such as today's `nodejs`, and the made-up tools cannot.
    box.append("../nix/etc/nix.conf", "always-allow-substitutes = true\n");
    box.env.DEVSHELL_NIXPKGS = REAL_NIXPKGS;
    box.env.PIP_DISABLE_PIP_VERSION_CHECK = "1";
    box.must(["devshell", "init"]);
    // Evaluating a whole toolchain can take longer than `box.devshell` waits.
    const { stdout, stderr, code } = await box.start(["devshell", "run", "sh", "-c", line]).done;
    expect({ stdout: stdout.trim(), stderr, code }).toMatchObject({ stdout: expect.stringMatching(output), code: 0 });
  },
  600_000,
);
