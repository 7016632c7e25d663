import { expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { READY_MADE } from "../../src/extras/git/ready-made.ts";
import { CONDA_TOOLS, type Files, NPM_TOOLS, REAL_NIXPKGS, REPO, sandbox } from "../harness/index.ts";
import { testWithTodaysNixpkgs } from "../harness/tiers.ts";
import { commit, git, install, installed, jobs, repository, stage, untimed } from "./repository.ts";

const onHost = (name: string): string => Bun.which(name, { PATH: `/usr/bin:${process.env.PATH}` }) ?? name;

/** The real programs of each package. */
const PROGRAMS: Record<string, string[]> = {
  shellcheck: [onHost("shellcheck")],
  shfmt: [onHost("shfmt")],
  go: [onHost("gofmt")],
  cargo: [onHost("cargo")],
  rustc: [onHost("rustc")],
  rustfmt: [onHost("rustfmt"), onHost("cargo-fmt")],
  clippy: [onHost("cargo-clippy")],
  prettier: [`${NPM_TOOLS}/prettier`, onHost("node")],
  eslint: [`${NPM_TOOLS}/eslint`, onHost("node")],
  biome: [`${REPO}/node_modules/.bin/biome`, onHost("node")],
  ruff: [`${CONDA_TOOLS}/ruff`],
  typos: [`${CONDA_TOOLS}/typos`],
  actionlint: [`${CONDA_TOOLS}/actionlint`],
};

const OVERLAY = `final: _: {${Object.entries(PROGRAMS)
  .map(
    ([name, paths]) =>
      `${name} = final.mkPackage { pname = "${name}"; build = "mkdir $out/bin; ln -s ${paths.join(" ")} $out/bin"; };`,
  )
  .join("\n")}}`;

const CRATE = {
  "Cargo.toml": '[package]\nname = "a"\nversion = "0.1.0"\nedition = "2021"\n',
  ".gitignore": "target\nCargo.lock\n",
};
const workflow = (key: string): string =>
  `on: push\njobs:\n  a:\n    ${key}: ubuntu-latest\n    steps:\n      - run: ls\n`;

/** A file, a faulty text, the text without the fault, and other files that the tool needs. */
const CASES: [job: string, file: string, bad: string, good: string, others?: Files][] = [
  ["shellcheck", "bin/tool", "#!/bin/sh\necho $1\n", '#!/bin/sh\necho "$1"\n'],
  ["shfmt", "-a.sh", "echo    a\n", "echo a\n"],
  ["ruff", "a.py", "import os\n\nprint(1)\n", "\nprint(1)\n"],
  ["ruff-format", "a.py", "x=1\n", "x = 1\n"],
  ["prettier", "app/[id].ts", "let a=1\n", "let a = 1;\n"],
  ["eslint", "a.js", "1\n", "1;\n", { "eslint.config.mjs": 'export default [{ rules: { semi: "error" } }];\n' }],
  ["biome", "a.ts", "export const a=1\n", "export const a = 1;\n"],
  ["rustfmt", "src/lib.rs", "pub async fn a( ){}\n", "pub async fn a() {}\n", CRATE],
  ["clippy", "src/lib.rs", "pub fn a() -> u8 {\n    return 1;\n}\n", "pub fn a() -> u8 {\n    1\n}\n", CRATE],
  ["gofmt", "a.go", "package   a\n", "package a\n"],
  ["typos", "a.txt", "teh end\n", "the end\n"],
  ["actionlint", ".github/workflows/a.yml", workflow("run-on"), workflow("runs-on")],
  ["check-merge-conflicts", "a.md", `${"<".repeat(7)} HEAD\na\n`, "Heading\n=======\n"],
  ["check-added-large-files", "a.bin", "a".repeat(501 * 1024), "a".repeat(500 * 1024)],
  ["detect-private-keys", "key", `-----BEGIN RSA ${"PRIVATE"} KEY-----\n`, "-----BEGIN PUBLIC KEY-----\n"],
];

for (const [name, file, bad, good, others] of CASES) {
  const { packages = [], fix } = READY_MADE[name] ?? {};
  const isInstalled = packages.flatMap((each) => PROGRAMS[each] ?? []).every((path) => existsSync(path));
  test.if(isInstalled)(`${name} refuses a fault${fix ? ", and mends it" : ""}`, () => {
    const box = repository({ "devshell.toml": jobs({ [name]: "{ fix = false }" }), ...others });
    box.env.DEVSHELL_NIXPKGS = box.copyPkgs("../nixpkgs", { "zz.nix": OVERLAY });
    install(box);
    stage(box, { [file]: bad });
    const refused = commit(box);
    expect([refused.code, box.read(file)]).toEqual([1, bad]);
    expect(untimed(refused)).toContain(`failed ${name} `);
    expect(refused.stderr).toContain(file);
    box.write("devshell.toml", jobs({ [name]: name === "typos" ? "{ fix = true }" : "true" }));
    box.devshell("allow");
    if (!fix) stage(box, { [file]: good });
    expect(untimed(commit(box))).toEndWith(`passed ${name} ${fix ? "fixed 1 of " : ""}1 file\n`);
    expect(box.run(["git", "show", `HEAD:${file}`]).stdout).toBe(good);
  });
}

test("the project's own copy of a tool wins over the job's, and that over the machine's", () => {
  const says = (text: string): string => `#!/bin/sh\necho ${text}; false\n`;
  const box = repository({ "devshell.toml": jobs({ shellcheck: "true" }) });
  box.env.DEVSHELL_NIXPKGS = box.copyPkgs("../nixpkgs", {
    "zz.nix": `final: _: {
      shellcheck = final.mkPackage { pname = "shellcheck"; scripts.shellcheck = "echo brought; false"; };
      older = final.mkPackage { pname = "older"; scripts.shellcheck = "echo listed; false"; };
    }`,
  });
  box.write(`${box.bin}/shellcheck`, says("machine"));
  stage(box, { "a.sh": "" });
  const used = (): string | undefined => /1 file\n(\w+)/.exec(box.devshell("hooks", "run", "pre-commit").stderr)?.[1];
  expect(used()).toBe("brought");
  box.append("devshell.toml", 'devshell.packages = ["older"]');
  expect(used()).toBe("listed");
  box.write("node_modules/.bin/shellcheck", says("npm"));
  expect(used()).toBe("npm");
});

test("a formatter only checks a merge, which would not take its fix", () => {
  const box = installed(jobs({ shfmt: "true" }, "pre-merge-commit"));
  git(box, "checkout", "-qb", "side");
  box.write("a.sh", "echo    a\n");
  box.commit();
  git(box, "checkout", "-q", "main");
  expect(box.run(["git", "merge", "--no-ff", "-m", "Merge", "side"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("failed in `shfmt`"),
  });
});

test("a large file passes where it is in Git LFS, or was there before", () => {
  const box = installed(jobs({ "check-added-large-files": "{ max_kb = 1 }" }), { old: "" });
  git(box, "lfs", "install");
  git(box, "lfs", "track", "*.bin");
  stage(box, { old: "a".repeat(2000), "new.bin": "a".repeat(2000) });
  expect(commit(box).code).toBe(0);
});

testWithTodaysNixpkgs("nixpkgs has the package of every job", () => {
  // A copy of nixpkgs without its Haskell list has these names, but cannot evaluate them. actionlint needs shellcheck.
  const inHaskell = ["shellcheck", "nixfmt", "actionlint"];
  const names = Object.keys(READY_MADE).filter((name) => !inHaskell.includes(name));
  const box = sandbox({ "devshell.toml": jobs(Object.fromEntries(names.map((name) => [name, "true"]))) });
  box.env.DEVSHELL_NIXPKGS = REAL_NIXPKGS;
  // Records what devshell wants realised, and stops it there.
  box.delete(`${box.bin}/nix-store`);
  box.write(`${box.bin}/nix-store`, `#!/bin/sh\necho "$@" >>${box.path("~/wanted")}; exit 1`);
  expect(box.devshell("build").stderr).toContain("cannot get");
  for (const name of names.flatMap((each) => READY_MADE[each]?.packages ?? []))
    expect(box.read("~/wanted")).toMatch(new RegExp(`-${name}-(wrapper-)?\\d\\S*\\.drv!(out|bin)`));
  const has = inHaskell.flatMap((name) => READY_MADE[name]?.packages ?? []).map((name) => `pkgs ? ${name}`);
  const expression = `let pkgs = import ${REAL_NIXPKGS} { config.allowAliases = false; }; in ${has.join(" && ")}`;
  expect(box.must(["nix-instantiate", "--eval", "--expr", expression])).toBe("true");
});
