// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these strings are Nix code
// Two promises, for each way in which Nix can read a project, with plain Nix as the oracle:
// a typed command is never stale, and the shell hook never uses content that was not allowed.
import { expect, test } from "bun:test";
import { chmodSync, symlinkSync } from "node:fs";
import fc from "fast-check";
import { sample } from "../harness/any-text.ts";
import { HOOK, type Sandbox, sandbox } from "../harness/index.ts";
import { defaultShell, flake, NIX } from "../nix-shells/fixtures.ts";

interface Way {
  /** Nix code. `DIR` stands for the way's own folder, which starts with `value.nix`, `value.json` and `other.txt`. */
  nix: string;
  change(box: Sandbox, folder: string): void;
  /** What the hook does about the change: wait for `allow` of this file, follow at once, or leave it to `reload`. */
  hook: { asks: string } | "follows" | "leaves";
  prepare?(box: Sandbox, folder: string): void;
  onlyIn?: "flake";
}

const writes = (name: string) => (box: Sandbox, folder: string) => box.write(`${folder}/${name}`, `"after"`);
const reads = (nix: string, name: string): Way => ({ nix, change: writes(name), hook: { asks: name } });

const WAYS: Record<string, Way> = {
  import: reads("import ./DIR/value.nix", "value.nix"),
  scopedImport: reads("scopedImport { } ./DIR/value.nix", "value.nix"),
  "a computed path": reads(`import (./DIR + "/val\${"ue"}.nix")`, "value.nix"),
  "an import from a copy": reads('import "${./DIR}/value.nix"', "value.nix"),
  "an import from a filtered copy": reads(
    'import "${builtins.filterSource (path: _: baseNameOf path != "other.txt") ./DIR}/value.nix"',
    "value.nix",
  ),
  "an import through self": { ...reads('import "${self}/DIR/value.nix"', "value.nix"), onlyIn: "flake" },
  "an import of a folder": {
    ...reads("import ./DIR", "value.nix"),
    prepare: (box, folder) => box.write(`${folder}/default.nix`, "import ./value.nix"),
  },
  "an import if present": reads(
    'if builtins.pathExists ./DIR/extra.nix then import ./DIR/extra.nix else "none"',
    "extra.nix",
  ),
  "an import of every file": reads(
    'map (name: if name == "other.txt" then "" else import (./DIR + "/${name}")) (builtins.attrNames (builtins.readDir ./DIR))',
    "extra.nix",
  ),
  "an import through a link that is turned to an equal file": {
    nix: "import ./DIR/link",
    prepare: (box, folder) => {
      for (const name of ["a", "b"])
        box.write({
          [`${folder}/${name}/default.nix`]: "import ./name.nix",
          [`${folder}/${name}/name.nix`]: `"${name}"`,
        });
      symlinkSync("a", box.path(`${folder}/link`));
    },
    change: (box, folder) => box.must(["ln", "-sfn", "b", `${folder}/link`]),
    hook: "follows",
  },
  readFile: reads("builtins.fromJSON (builtins.readFile ./DIR/value.json)", "value.json"),
  "readFile in nixpkgs": reads("pkgs.importJSON ./DIR/value.json", "value.json"),
  "readFile through a link": {
    ...reads("builtins.readFile ./DIR/link", "link"),
    change: writes("value.json"),
    prepare: (box, folder) => symlinkSync("value.json", box.path(`${folder}/link`)),
  },
  hashFile: reads('builtins.hashFile "sha256" ./DIR/value.json', "value.json"),
  "a copied file": reads('"${./DIR/value.json}"', "value.json"),
  "a file in a derivation": reads(
    '(pkgs.mkPackage { pname = "data"; scripts.data = "cat ${./DIR/value.json}"; }).outPath',
    "value.json",
  ),
  pathExists: { nix: "builtins.pathExists ./DIR/flag", change: writes("flag"), hook: "follows" },
  "pathExists, then gone": {
    nix: "builtins.pathExists ./DIR/value.json",
    change: (box, folder) => box.delete(`${folder}/value.json`),
    hook: "follows",
  },
  readDir: { nix: "builtins.readDir ./DIR", change: writes("new.txt"), hook: "follows" },
  "a copied folder": { nix: '"${./DIR}"', change: writes("value.json"), hook: "leaves" },
  "a copied folder's modes": {
    nix: "builtins.path { path = ./DIR; }",
    change: (box, folder) => chmodSync(box.path(`${folder}/value.json`), 0o755),
    hook: "leaves",
  },
  "a filtered folder": {
    nix: 'builtins.path { path = ./DIR; filter = path: _: baseNameOf path != "other.txt"; }',
    change: writes("new.txt"),
    hook: "leaves",
  },
};

const WAYS_IN_A_PROJECT = 7;

function projectWith(kind: "file" | "flake", names: string[]): Sandbox {
  const box = sandbox({ "notes.txt": "" });
  box.env.NIX_PATH = `nixpkgs=${box.copyPkgs("../nixpkgs", {
    "json.nix": "_: _: { importJSON = path: builtins.fromJSON (builtins.readFile path); }",
  })}`;
  for (const [index, name] of names.entries()) {
    const text = `"before ${index}"`;
    box.write({ [`w${index}/value.nix`]: text, [`w${index}/value.json`]: text, [`w${index}/other.txt`]: "" });
    WAYS[name].prepare?.(box, `w${index}`);
  }
  const values = names.map((name, index) => `(${WAYS[name].nix.replaceAll("DIR", `w${index}`)})`);
  const attributes = `VALUE = builtins.toJSON [ ${values.join(" ")} ];`;
  if (kind === "file") {
    box.write("shell.nix", `let pkgs = import <nixpkgs> { }; in pkgs.mkShell { ${attributes} }`);
  } else {
    box.write("flake.nix", flake(box, defaultShell(attributes)));
    box.must([...NIX, "flake", "lock"]);
  }
  box.write("devshell.toml", kind === "file" ? 'from.file = "shell.nix"' : 'from.flake = "."');
  box.commit();
  return box;
}

for (const kind of ["file", "flake"] as const) {
  const names = Object.keys(WAYS).filter((name) => (WAYS[name].onlyIn ?? kind) === kind);
  const [order] = sample(fc.shuffledSubarray(names, { minLength: names.length }), 1);
  const commits = sample(fc.boolean(), names.length);
  const shell = kind === "file" ? ["--file", "shell.nix"] : [];

  for (let first = 0; first < order.length; first += WAYS_IN_A_PROJECT) {
    const chosen = order.slice(first, first + WAYS_IN_A_PROJECT);

    test(`in a ${kind}: ${chosen.join("; ")}`, async () => {
      const box = projectWith(kind, chosen);
      const developed = (...program: string[]) =>
        box.must([...program, "develop", ...shell, "-c", "printenv", "VALUE"]);
      const typed = () => [box.must(["devshell", "run", "printenv", "VALUE"]), developed("devshell")];
      box.must(["devshell", "allow"]);
      const terminal = await box.terminal("bash", { rc: HOOK.bash });
      const hooked = async () => {
        await terminal.run("true");
        return terminal.run("printenv VALUE");
      };
      let before = developed(...NIX);
      expect([await hooked(), ...typed()]).toEqual([before, before, before]);

      for (const [index, name] of chosen.entries()) {
        const { change, hook } = WAYS[name];
        change(box, `w${index}`);
        if (commits[first + index]) box.commit();
        else box.must(["git", "add", "-A"]);

        // The hook goes first, so that all it could build shows among the calls.
        box.nixCalls();
        const seen = await hooked();
        const calls = box.nixCalls();
        const after = developed(...NIX);
        expect(after, name).not.toBe(before);
        expect(seen, name).toBe(hook === "follows" ? after : before);
        if (hook !== "follows") expect(calls, name).toEqual([]);
        const status = box.must(["devshell", "status"]);
        if (hook === "leaves") expect(status, name).toContain(`all of w${index}/`);
        else if (hook !== "follows") expect(status, name).toContain(`w${index}/${hook.asks} changed`);

        expect(typed(), name).toEqual([after, after]);
        // What a typed command has put in the cache is still not allowed.
        if (typeof hook === "object") expect(await hooked(), name).toBe(before);
        if (hook !== "follows") await terminal.run(hook === "leaves" ? "devshell reload" : "devshell allow");
        expect(await hooked(), name).toBe(after);
        before = after;
      }

      typed();
      box.nixCalls();
      box.write("notes.txt", "nothing reads this");
      expect([await hooked(), ...typed(), box.nixCalls()]).toEqual([before, before, before, []]);
    });
  }
}

/** The lines of Nix's log that tell what it read. A later Nix may drop any of them, or put it in other words. */
const LOG_LINES = ["copied source", "instantiated", "trace: "];

function distortLog(box: Sandbox, words: string, how: "drops" | "rewords"): void {
  const edit = how === "drops" ? `/${words}/d` : `s/${words}/in other words /`;
  for (const program of ["nix", "nix-instantiate", "nix-store"]) {
    const filtered = `{ ${box.bin}/${program} "$@" 2>&1 >&3 | sed '${edit}' >&2; } 3>&1`;
    box.write(`../distorted/${program}`, `#!/bin/bash\nset -o pipefail\n${filtered}\n`);
  }
  box.env.PATH = `${box.path("../distorted")}:${box.env.PATH}`;
}

const DISTORTIONS = LOG_LINES.flatMap((words) => (["drops", "rewords"] as const).map((how) => ({ words, how })));
const usualWays = Object.keys(WAYS).filter((name) => !WAYS[name].onlyIn && name !== "a copied file");
const otherWays = sample(fc.shuffledSubarray(usualWays, { minLength: 2, maxLength: 2 }), DISTORTIONS.length);
const [startsWithFile] = sample(fc.boolean(), 1);

for (const [turn, { words, how }] of DISTORTIONS.entries()) {
  const kind = (turn % 2 === 0) === startsWithFile ? "file" : "flake";
  const chosen = ["a copied file", ...otherWays[turn]];

  test(`behind a Nix that ${how} \`${words}\`, in a ${kind}: ${chosen.join("; ")}`, async () => {
    const box = projectWith(kind, chosen);
    const shell = kind === "file" ? ["--file", "shell.nix"] : [];
    const plainNix = () => box.must([...NIX, "develop", ...shell, "-c", "printenv", "VALUE"]);
    const typed = () => box.must(["devshell", "run", "printenv", "VALUE"]);
    box.append("devshell.toml", '\ngit.hooks.pre-commit.text = "true"');
    distortLog(box, words, how);
    expect(box.devshell("doctor").stdout).toContain("the safe mode is on");
    box.must(["devshell", "hooks", "install"]);
    const terminal = await box.terminal("bash", { rc: HOOK.bash });
    const hooked = async () => {
      await terminal.run(`cd /; cd ${box.project}`);
      return terminal.run("printenv VALUE");
    };

    let before = plainNix();
    expect(await hooked()).toBe(before);

    for (const [index, name] of chosen.entries()) {
      WAYS[name].change(box, `w${index}`);
      box.write("notes.txt", name);
      box.must(["git", "add", "-A"]);
      box.must(["git", "commit", "-qm", name]);
      const after = plainNix();
      expect([await hooked(), typed(), await hooked()], name).toEqual([before, after, before]);
      if (index === 0) {
        box.delete("~/.cache/devshell");
        expect(await hooked(), name).not.toContain(after);
      }
      await terminal.run("devshell allow");
      expect(await hooked(), name).toBe(after);
      before = after;
    }
  });
}

test("a committed change to what a flake's package copies gives the new program, also the second time", () => {
  const tool = 'pkgs.mkPackage { pname = "tool"; scripts.tool = "cat ${./tool/word} ${./src}/word"; }';
  const box = sandbox({ "devshell.toml": 'packages = [".#default"]', "tool/word": "a", "src/word": "1" });
  box.copyPkgs();
  box.write("flake.nix", flake(box, `packages.\${system}.default = ${tool};`));
  box.must([...NIX, "flake", "lock"]);
  const outputs = [{}, { "tool/word": "b" }, { "src/word": "2" }].map((change) => {
    box.write(change);
    box.commit();
    // Nix remembers the copies that it made of a commit, and does not log them again.
    box.must([...NIX, "build", "--no-link"]);
    return box.must(["devshell", "run", "tool"]);
  });
  expect(outputs).toEqual(["a1", "b1", "b2"]);
});
