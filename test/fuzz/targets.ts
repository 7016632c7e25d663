import { strict as assert } from "node:assert";
import { readFileSync } from "node:fs";
import { parseCommandLine } from "../../src/cli/parse.ts";
import { decodeText } from "../../src/config/decode.ts";
import { DotenvExpander } from "../../src/config/dotenv/expand.ts";
import { parseDotenv } from "../../src/config/dotenv/parse.ts";
import { Inputs } from "../../src/config/inputs.ts";
import { parseAssignment, parsePath, referencedNames, WordError } from "../../src/config/word.ts";
import { addPackage, listedPackages, removePackage } from "../../src/edit/toml/packages.ts";
import { readEnvrc } from "../../src/interop/direnv/read.ts";
import { flakeInputNames, lockedInput, readFlakeLock } from "../../src/nix/flake/flake-lock.ts";
import { lockText, readLock } from "../../src/nix/lock/lock-file.ts";
import { recordedPackage } from "../../src/nix/lock/locked-packages.ts";
import { chooseNixpkgs } from "../../src/nix/lock/nixpkgs-source.ts";
import { parsePackageName } from "../../src/nix/packages/package-name.ts";
import { openEveryShell } from "../../src/project/open.ts";
import { selectionFor } from "../../src/project/selection.ts";
import { UserError } from "../../src/ui/errors.ts";

export interface Target {
  /** Valid inputs, to be damaged. */
  samples: string[];
  /** May throw a `UserError`, and nothing else. It must run nothing and write nothing. */
  parse(input: string): unknown;
}

const FOLDER = "/no/such/project";
const CONFIG = `${FOLDER}/devshell.toml`;
const CONFIGS = ["tables", "lists"].map((name) => readFileSync(`${import.meta.dir}/samples/${name}.toml`, "utf8"));
const WORDS = [
  `~/a:"$B/\${C:-$D/e}":'f g'\\ h$'i\\n'`,
  `$(case $a in b) echo ")";; esac # it's\n)\`date\`$((1 + (2)))`,
  "{202}${A+x} $1 \\$ {reset}\n$(type -p menu &>/dev/null && menu)",
];
const NIXPKGS = { type: "github", owner: "NixOS", repo: "nixpkgs", rev: "abc", narHash: "sha256-x", lastModified: 1 };
const STORE_PATH = `/nix/store/${"a".repeat(32)}-jq-1.7`;
const LOCKED_PACKAGE = {
  fingerprint: "abc",
  name: "jq",
  version: "1.7",
  description: "JSON",
  paths: { "x86_64-linux": [STORE_PATH, { path: `${STORE_PATH}-man`, priority: 5 }] },
};
const MAX_COPIES = 20;

/** A project that is held in memory, so that no damaged import reaches the disk. */
function files(contents: Record<string, string>): Inputs {
  const inputs = new Inputs();
  inputs.read = (path) => {
    const name = path.slice(FOLDER.length + 1);
    return Object.hasOwn(contents, name) ? Buffer.from(contents[name]) : undefined;
  };
  return inputs;
}

async function check(config: string) {
  const selection = selectionFor(CONFIG, { use: "", offline: true, locked: true, refresh: false });
  const inputs = files({ "devshell.toml": config, "other.toml": "env.IMPORTED = 1" });
  return JSON.stringify((await openEveryShell(selection, { inputs, evaluateModules: false })).map(({ plan }) => plan));
}

function word(parse: typeof parsePath): Target["parse"] {
  return (input) => {
    try {
      return referencedNames(parse(input));
    } catch (error) {
      throw error instanceof WordError ? new UserError({ message: error.message, help: "close it" }) : error;
    }
  };
}

async function edit(text: string): Promise<void> {
  await check(text);
  const draft = { file: CONFIG, text };
  for (const inMenu of [false, true]) {
    const added = { ...draft, text: addPackage(draft, "new", inMenu).text };
    assert(listedPackages(added).includes("new"), "the package was not added");
  }
  // Removing reads the file again for each copy of the package, which is slow for thousands of them.
  if (text.split("jq").length > MAX_COPIES) return;
  const removed = { ...draft, text: removePackage(draft, "jq") };
  assert(!listedPackages(removed).includes("jq"), "the package was not removed");
}

function flakeLock(text: string): void {
  const context = {
    folder: FOLDER,
    inputs: files({ "flake.lock": text }),
    nixpkgs: {},
    lock: { read: () => undefined },
  };
  const lock = readFlakeLock(context);
  for (const name of flakeInputNames(lock)) lockedInput(lock, name);
  JSON.stringify(chooseNixpkgs(context));
}

async function commandLine(line: string): Promise<void> {
  await parseCommandLine(line.split(" "));
}

export const TARGETS: Record<string, Target> = {
  eval: { samples: WORDS, parse: word(parseAssignment) },
  prefix: { samples: WORDS, parse: word(parsePath) },
  motd: { samples: WORDS, parse: (input) => check(`motd = ${JSON.stringify(input)}`) },
  config: { samples: CONFIGS, parse: check },
  edit: { samples: CONFIGS, parse: edit },
  dotenv: {
    samples: [
      `# note\nA=1\nexport B = "two\\n\\"lines" # note\nC='x\ny'\r\nD=\`z\`\nE=bare words # note\nG: $A\${H:-\${A}}\nF=`,
    ],
    parse(input) {
      const { assignments, faults } = parseDotenv(".env", Buffer.from(input));
      const expander = new DotenvExpander({});
      for (const assignment of assignments) expander.add(assignment, { file: ".env" });
      if (faults[0]) throw new UserError({ message: faults[0].cause, help: faults[0].help });
    },
  },
  envrc: {
    samples: [
      `if ! has nix; then\n  cat <<E\nx\nE\nfi\nV=1; export A="$PWD/\${B:-$V}" # note\nuse flake .#ci --impure\n[ -f .env ] && dotenv\nPATH_add bin`,
    ],
    parse(input) {
      const [skipped] = readEnvrc(`${FOLDER}/.envrc`, input, files({})).skipped;
      if (skipped) throw new UserError(skipped);
    },
  },
  decode: {
    samples: ["", "\ufeff"].map((mark) => Buffer.from(`${mark}a = "é😀"\r\n`).toString("latin1")),
    parse: (input) => decodeText(CONFIG, Buffer.from(input, "latin1")),
  },
  lock: {
    samples: [
      JSON.stringify({ version: 1, sources: { nixpkgs: NIXPKGS }, packages: { jq: [LOCKED_PACKAGE] } }, null, 1),
    ],
    parse(input) {
      const lock = readLock({ path: "devshell.lock", read: () => Buffer.from(input) });
      recordedPackage(lock, { ref: { name: "jq" }, system: "x86_64-linux", describeOnly: false }, "abc");
      lockText(lock);
    },
  },
  "flake-lock": {
    samples: [NIXPKGS, { type: "path", path: "/no/such/source", rev: "abc" }].map((locked) =>
      JSON.stringify({
        root: "root",
        nodes: {
          root: { inputs: { nixpkgs: ["tool", "pkgs"], tool: "tool" } },
          tool: { inputs: { pkgs: "n" } },
          n: { locked },
        },
      }),
    ),
    parse: flakeLock,
  },
  package: {
    samples: ['python3.pkgs."a.b"^out,dev', "go@1.22", "github:a/b/c?dir=d#e.f", "./nix/tool.nix#a", "path:~/flake"],
    // The config refuses a NUL before it gets here, and the command line cannot hold one.
    parse: (name) => parsePackageName({ name: name.replaceAll("\0", "") }),
  },
  arguments: {
    samples: [
      "run -C dir --config=a.toml -p jq -i --keep A -- ls -l",
      "shell -p a b --use=ci",
      "develop .#a --offline",
    ],
    parse: commandLine,
  },
};
