import { dirname } from "node:path";
import { NPM_TOOLS, type Sandbox } from "../../test/harness/index.ts";
import { inTurns, ms, runOnce, table, times, verdict } from "../lib/measure.ts";

const KINDS = ["ts", "py", "sh"];
const SIZES = [300, 3000];
const ROUNDS = 21;
/** It does next to nothing, so that what is measured is the manager. It notes each call, so that none can be left out. */
const CHECK = `#!/bin/sh\necho "$#" >>"$HOME/calls"\n`;

const each = (line: (kind: string) => string): string => KINDS.map(line).join("");

const CONFIGS: Record<string, [file: string, text: string]> = {
  devshell: [
    "devshell.toml",
    `[git.hooks.pre-commit.jobs]\n${each((kind) => `${kind} = { command = "./check", files = ["*.${kind}"] }\n`)}`,
  ],
  lefthook: [
    "lefthook.yml",
    `pre-commit:\n  parallel: true\n  commands:\n${each((kind) => `    ${kind}: { run: "./check {staged_files}", glob: "*.${kind}" }\n`)}`,
  ],
  "pre-commit": [
    ".pre-commit-config.yaml",
    `repos:\n- repo: local\n  hooks:\n${each((kind) => `  - { id: ${kind}, name: ${kind}, language: system, entry: ./check, files: '\\.${kind}$' }\n`)}`,
  ],
};

function makeRepository(box: Sandbox, name: string, files: number): void {
  box.delete(name);
  for (let file = 0; file < files; file++) box.write(`${name}/src/${file}.${KINDS[file % KINDS.length]}`, `${file}\n`);
  box.write(`${name}/check`, CHECK);
  const config = CONFIGS[name];
  if (config) box.write(`${name}/${config[0]}`, config[1]);
  box.commit(name);
  box.must(["git", "config", "maintenance.auto", "false"], { cwd: name });
  if (config) box.must([name, ...(name === "devshell" ? ["hooks"] : []), "install"], { cwd: name });
}

/** The time of one commit of three files. */
function timeCommit(box: Sandbox, name: string, isPartlyStaged: boolean): number {
  for (const [index, kind] of KINDS.entries()) box.append(`${name}/src/${index}.${kind}`, "staged\n");
  box.must(["git", "add", "--update"], { cwd: name });
  if (isPartlyStaged) box.append(`${name}/src/0.${KINDS[0]}`, "unstaged\n");
  box.write("~/calls", "");
  const time = runOnce(box, ["git", "commit", "-qm", "Change"], name).ms;
  if (name in CONFIGS && box.read("~/calls") !== "1\n".repeat(KINDS.length))
    throw new Error(`${name} did not run each job on its one file`);
  return time;
}

function rowsFor(box: Sandbox, files: number): string[][] {
  for (const name of ["plain", ...Object.keys(CONFIGS)]) makeRepository(box, name, files);
  const listing = box.must(["devshell", "run", "env", "-0"], { cwd: "devshell" });
  const variables = Object.fromEntries(listing.split("\0").flatMap((line) => (line ? [line.split(/=(.*)/s, 2)] : [])));
  const entered: Sandbox = Object.create(box, { env: { value: variables } });
  return [false, true].flatMap((isPartlyStaged) => {
    const { plain, lefthook, preCommit, ...ours } = inTurns(ROUNDS, {
      plain: () => timeCommit(box, "plain", isPartlyStaged),
      "in the environment": () => timeCommit(entered, "devshell", isPartlyStaged),
      "from an editor": () => timeCommit(box, "devshell", isPartlyStaged),
      lefthook: () => timeCommit(box, "lefthook", isPartlyStaged),
      preCommit: () => timeCommit(box, "pre-commit", isPartlyStaged),
    });
    return Object.entries(ours).map(([where, time]) => [
      `${files} files, ${isPartlyStaged ? "a file partly staged" : "all staged"}, ${where}`,
      ms(plain),
      ms(time),
      `${ms(lefthook)} (${times(time / lefthook)})`,
      `${ms(preCommit)} (${times(time / preCommit)})`,
      `${verdict("1× lefthook", time <= lefthook)}; ${verdict("a third of pre-commit", time * 3 <= preCommit)}`,
    ]);
  });
}

export default function commit(box: Sandbox): void {
  // Lefthook's own executable, as its npm launcher would add the start of Node to its time.
  const lefthook = `${dirname(NPM_TOOLS)}/lefthook-${process.platform}-${process.arch}/bin`;
  box.env.PATH = `${lefthook}:${box.env.PATH}`;
  const rows = SIZES.flatMap((files) => rowsFor(box, files));
  table(["a commit with three jobs", "no hook", "devshell", "lefthook", "pre-commit", "targets"], rows);
}
