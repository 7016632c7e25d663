// What an evaluation read is partly taken from Nix's log, which any release may change. So each Nix has to show once,
// on a small project, that nothing is missed. Without that proof, every file of a project counts as read.

import { realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { cachePath } from "../../cache/layout.ts";
import type { Dependency } from "../../cache/observations.ts";
import { changeStamp, readCachedJson, statIfPresent, writeAtomically } from "../../host/files.ts";
import { findGit, runGit } from "../../host/git.ts";
import { hashData } from "../../host/hash.ts";
import { UserError, unlessFaulty } from "../../ui/errors.ts";
import { BUILD_ID } from "../../version.ts";
import { expressionOf } from "../eval/expression.ts";
import { plainTemporaryFolder } from "../flake/private-files.ts";
import { nixProblem } from "../run/errors.ts";
import { findNix } from "../run/find.ts";
import { type NixResult, runNix } from "../run/process.ts";
import { userSettings } from "../run/user-settings.ts";
import { factsIn, OBSERVER_FLAG, readsOf } from "./facts.ts";
import probe from "./probe.nix" with { type: "text" };

export interface Proof {
  /** The first thing that went unnoticed. Absent where the proof holds. */
  missed?: string;
  /** As `builtins.nixVersion` gives it. */
  version?: string;
  /** The flags under which it was made. */
  flags: string[];
}

/** With lazy trees, Determinate Nix gives a source a random store path, which no derivation names. */
const EAGER_TREES = ["--option", "lazy-trees", "false"];
const SETTINGS = { mayStartNix: true, offline: false, nix: { substituters: [], trustedPublicKeys: [] } };

/** What `probe.nix` depends on, each with the file that makes it exist. */
const READS: [kind: Dependency["kind"], name: string, file?: string][] = [
  ["file", "imported.nix"],
  ["file", "code/inner.nix"],
  ["file", "read"],
  ["file", "hashed"],
  ["listing", "listed", "listed/a"],
  ["entry", "tested"],
  ["file", "copied"],
  ["tree", "folder", "folder/a"],
  ["tree", "filtered/a"],
  ["file", "nested"],
  ["file", "in-text"],
];

/** The two programs that evaluate a project. Their logs have different formats, so each has its own proof. */
const EVALUATORS = { nix: ["eval", "--impure"], "nix-instantiate": ["--eval", "--strict", "--read-write-mode"] };
export type Evaluator = keyof typeof EVALUATORS;

/** The Nix code that leads to a folder: on the disk, and as a clean git repository, whose copies Nix remembers. */
const SOURCES: Record<string, (folder: string) => string> = {
  disk: (folder) => folder,
  git: (folder) => `(builtins.fetchGit { url = "${folder}"; name = "devshell-probe"; }).outPath`,
};

function commitAll(folder: string): boolean {
  const env = { GIT_CONFIG_GLOBAL: "/dev/null", GIT_CONFIG_NOSYSTEM: "1" };
  const settings = ["-c", "user.name=devshell", "-c", "user.email=devshell@invalid", "-c", "core.hooksPath=/dev/null"];
  return [["init"], ["add", "--force", "."], ["commit", "--message=probe"]].every(
    (args) => runGit(folder, [...settings, ...args], { env }).ok,
  );
}

/** Gives the folders, each with its Nix code. Every file is new to Nix, as its text is its temporary path. */
function writeSources(top: string): [folder: string, code: string][] {
  return Object.entries(SOURCES).flatMap(([name, code]) => {
    const folder = join(top, name);
    writeAtomically(join(folder, "probe.nix"), probe);
    for (const [, subject, file = subject] of READS) writeAtomically(join(folder, file), `"${folder}/${file}"`);
    return name !== "git" || (findGit() && commitAll(folder)) ? [[folder, code(folder)] as [string, string]] : [];
  });
}

function firstMissed({ ok, stdout, log }: NixResult, folders: readonly string[]): string | undefined {
  if (!ok) return "the probe cannot be evaluated";
  const { dependencies } = readsOf(factsIn(log), { result: stdout, since: Date.now() });
  const unseen = READS.find(([kind, name]) =>
    folders.some((folder) => !dependencies.some((read) => read.kind === kind && read.subject === join(folder, name))),
  );
  return unseen && `the probe's \`${unseen[1]}\` went unnoticed`;
}

function evaluate(program: Evaluator, flags: readonly string[], expression: string): Promise<NixResult> {
  return runNix(program, [...EVALUATORS[program], ...flags, OBSERVER_FLAG, "--json", "--expr", expression], SETTINGS);
}

async function runProbe(program: Evaluator, top: string): Promise<Proof> {
  const sources = writeSources(top);
  const folders = sources.map(([folder]) => folder);
  const main = `_: [ ${sources.map(([, code]) => `(import (${code} + "/probe.nix"))`).join(" ")} ]`;
  const expression = `${expressionOf({ main })} ''{"observes":true}''`;
  const first = await evaluate(program, EAGER_TREES, expression);
  const flags = /unknown setting\W+lazy-trees/.test(first.log) ? [] : EAGER_TREES;
  // A Nix that can evaluate nothing just now, as when its daemon is down, has not failed the proof.
  const trivial = first.ok ? first : await evaluate(program, [], 'builtins.toFile "devshell-probe" ""');
  if (!trivial.ok) throw new UserError(nixProblem("Nix cannot evaluate anything", trivial.log));
  // The second time Nix may answer from its own cache, and log less.
  const missed = firstMissed(first, folders) ?? firstMissed(await evaluate(program, flags, expression), folders);
  return { missed, version: factsIn(first.log).find(([kind]) => kind === "start")?.[1], flags };
}

function proofFile(program: Evaluator): string {
  const nix = findNix() ?? "";
  const files = [nix, join(dirname(nix), program)].map((path) => [
    unlessFaulty(() => realpathSync(path)),
    changeStamp(path),
  ]);
  return cachePath("evaluations", `proof-${hashData([BUILD_ID, program, files, userSettings()])}.json`);
}

/** Starts Nix only the first time for each Nix executable and its settings. */
export async function proofOf(program: Evaluator): Promise<Proof> {
  const known = readCachedJson<Proof>(proofFile(program));
  if (known?.flags) return known;
  const top = plainTemporaryFolder(statIfPresent(tmpdir()) ? tmpdir() : "/tmp");
  const proof = await runProbe(program, top).finally(() => rmSync(top, { recursive: true, force: true }));
  unlessFaulty(() => writeAtomically(proofFile(program), JSON.stringify(proof)));
  return proof;
}

/** For a Nix that has changed behind a wrapper script. */
export function forgetProof(program: Evaluator): void {
  rmSync(proofFile(program), { force: true });
}
