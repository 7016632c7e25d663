// Renders a step's record as tests that a shell can make with its builtins. `_devshell_step_is_done` reads them.
//
// The file is named after the step's recipe. Each test is three fields that end in NUL: a word, a path and an operand.
//   root       the path is the project's root
//   variables  the second field is a salt, and the operand the checksum of the step's variables, then the plain ones
//   present, absent
//   link       the path leads to the operand
//   time       its time lies between those of OPERAND.before and OPERAND.after, beside this file
//   content    the file holds the operand
// `time` and `content` end in `+x` where the path is executable. Without the file, the shell asks the binary.
import { isUtf8 } from "node:buffer";
import { readdirSync, readFileSync, realpathSync, type Stats, statSync } from "node:fs";
import { resolve } from "node:path";
import { type FileSet, hasOwnTime, mayBeCopied, visitSet } from "../cache/file-set.ts";
import { witnessesOf } from "../cache/markers.ts";
import { removeTree } from "../cache/publish.ts";
import type { StepCall } from "../environment/step-record.ts";
import { filesOf, type Success, type TaskCall, usersValue } from "../environment/task-record.ts";
import { writeAtomically } from "../host/files.ts";
import { isLossy } from "../host/raw-names.ts";
import { encloseTime } from "../host/time-stamps.ts";
import { splitVariables } from "../shell/entry.ts";

/** Past these, the binary is quicker than a shell, and leaves fewer files. */
const MAX = { paths: 20_000, times: 64, contentBytes: 256 * 1024, valueCharacters: 4096 };
/** Content is also compared where the time is enough but for `touch -r`, as long as that costs next to nothing. */
const SPARE_CONTENT_BYTES = 32 * 1024;
/** The largest prime of 32 bits. Times a salt of 20 bits it is still exact in fish, which counts in floating point. */
const CHECKSUM_MODULUS = 4_294_967_291;

type Test = [word: string, path: string, operand?: string];

interface Subject {
  path: string;
  stats: Stats;
  /** It is an input whose copy gives nothing away. */
  mayCopy: boolean;
}

class TooMuchForShell extends Error {}

function variablesTest({ task, env }: TaskCall): Test {
  const field = (value?: string): string => (value === undefined ? " " : `=${value} `);
  const textOf = (names: string[]): string => names.map((name) => field(usersValue(env, name))).join("");
  const { plain, summed } = splitVariables(task);
  const text = textOf(summed);
  if (text.length > MAX.valueCharacters) throw new TooMuchForShell();
  const salt = Math.floor(2 ** 19 * (1 + Math.random()));
  let sum = 1;
  for (const character of text) sum = (sum * salt + (character.codePointAt(0) ?? 0)) % CHECKSUM_MODULUS;
  return ["variables", String(salt), `${sum}${textOf(plain)}`];
}

/** Adds the tests that need no time or content to `tests`, and gives the files and folders that do. */
function survey(set: FileSet, mayCopy: (path: string, stats: Stats) => boolean, tests: Test[]): Subject[] {
  const subjects: Subject[] = [];
  const add = (path: string, stats: Stats): void => {
    // A shell cannot tell a broken link from nothing.
    if (subjects.length > MAX.paths || isLossy(path) || stats.isSymbolicLink()) throw new TooMuchForShell();
    const onDisk = resolve(set.root, path);
    const real = realpathSync(onDisk);
    // A link can be turned to another file of the same time.
    if (real !== onDisk) tests.push(["link", path, real]);
    if (!stats.isFile() && !stats.isDirectory()) tests.push(["present", path]);
    else subjects.push({ path, stats, mayCopy: mayCopy(real, stats) && mayCopy(onDisk, stats) });
  };
  visitSet(set, {
    file: add,
    folder: (path) => add(path || ".", statSync(resolve(set.root, path))),
    missing: (path) => tests.push(["absent", path]),
  });
  return subjects;
}

function fileTests(subjects: Subject[], { root, folder }: TaskCall): Test[] {
  const timesOf = (some: Subject[]): Set<number> => new Set(some.map(({ stats }) => stats.mtimeMs));
  const bytesOf = (some: Subject[]): number => some.reduce((sum, { stats }) => sum + stats.size, 0);
  const timed = timesOf(subjects).size <= MAX.times ? subjects : subjects.filter(({ mayCopy }) => !mayCopy);
  const times = timesOf(timed);
  const needsContent = (subject: Subject): boolean => !hasOwnTime(subject.stats) || !times.has(subject.stats.mtimeMs);
  const copied = subjects.filter(needsContent);
  if (times.size > MAX.times || bytesOf(copied) > MAX.contentBytes || copied.some(({ mayCopy }) => !mayCopy))
    throw new TooMuchForShell();
  let spare = SPARE_CONTENT_BYTES;
  const tests = subjects.flatMap((subject): Test[] => {
    const { path, stats, mayCopy } = subject;
    const suffix = stats.mode & 0o111 ? "+x" : "";
    const byTime: Test[] = times.has(stats.mtimeMs) ? [[`time${suffix}`, path, String(stats.mtimeMs)]] : [];
    if (!needsContent(subject) && !(mayCopy && stats.size < spare)) return byTime;
    // Opening a file costs a shell about as much as reading this many bytes.
    spare -= stats.size + 512;
    const bytes = readFileSync(resolve(root, path));
    if (isUtf8(bytes) && !bytes.includes(0)) return [...byTime, [`content${suffix}`, path, bytes.toString()]];
    if (needsContent(subject)) throw new TooMuchForShell();
    return byTime;
  });
  for (const time of times) if (!encloseTime(`${folder}/${time}`, time)) throw new TooMuchForShell();
  return tests;
}

function allTests(call: StepCall, success: Success, dotenvPaths: readonly string[]): Test[] {
  const { inputs, outputs, created } = filesOf(call);
  const tests: Test[] = [["root", call.root], variablesTest(call)];
  for (const folder of call.needs)
    tests.push(["content", `${folder}/record`, readFileSync(`${folder}/record`, "utf8")]);
  for (const [index, path] of created.entries()) {
    const witnesses = witnessesOf(path, success.marks[index] ?? {});
    if (!witnesses) throw new TooMuchForShell();
    tests.push(...witnesses.map((witness): Test => ["present", witness]));
  }
  const made = survey(outputs, () => false, tests);
  // An output may hold a variable's value, also where it is among the inputs.
  const madePaths = new Set(made.map(({ path }) => path));
  const read = survey(inputs, (path, stats) => mayBeCopied(path, stats, dotenvPaths), tests).filter(
    ({ path }) => !madePaths.has(path),
  );
  return [...tests, ...fileTests([...read, ...made], call)];
}

/** Writes the file only if `stillHolds`, which is asked after the files have been looked at. */
export function writeQuickCheck(
  call: StepCall,
  success: Success,
  dotenvPaths: readonly string[],
  stillHolds: () => boolean,
): void {
  for (const name of readdirSync(call.folder)) if (name !== "record") removeTree(`${call.folder}/${name}`);
  try {
    const fields = allTests(call, success, dotenvPaths).map(([word, path, operand = ""]) => [word, path, operand, ""]);
    const text = fields.map((each) => each.join("\0")).join("");
    if (stillHolds()) writeAtomically(`${call.folder}/${call.task.recipe}`, text, 0o600);
  } catch (error) {
    if (!(error instanceof TooMuchForShell)) throw error;
  }
}
