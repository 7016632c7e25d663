import { symlinkSync } from "node:fs";
import type { Sandbox } from "../../test/harness/index.ts";
import { compareCommands, ms, runOnce, table, times, verdict } from "../lib/measure.ts";

const TEN = Array.from({ length: 10 }, (_, index) => index);
const FILES = 10_000;

/** A tree with the last command at its root, so that some commands run side by side and some in turn. */
function needsOf(index: number): string[] {
  return TEN.filter((other) => other < 9 && 9 - Math.floor((8 - other) / 2) === index).map((other) => `task${other}`);
}

function writeConfigs(box: Sandbox, inputsOf: (index: number) => string): void {
  const script = (index: number): string => `"mkdir -p out; touch out/${index}; echo ${index} >>runs"`;
  const shared = (index: number): string => `outputs = ["out/${index}"]\n`;
  const lists = (index: number): string[] => [JSON.stringify(needsOf(index)), `["${inputsOf(index)}"]`];
  const configs = TEN.map((index) => {
    const [needs, inputs] = lists(index);
    return {
      devshell: `[[commands]]\nname = "task${index}"\ncommand = ${script(index)}\ndepends_on = ${needs}\ninputs = ${inputs}\n${shared(index)}`,
      mise: `[tasks.task${index}]\nrun = ${script(index)}\ndepends = ${needs}\nsources = ${inputs}\n${shared(index)}`,
    };
  });
  for (const tool of ["devshell", "mise"] as const)
    box.write(`${tool}.toml`, configs.map((each) => each[tool]).join(""));
}

function skippedGraph(box: Sandbox, name: string, inputsOf: (index: number) => string): string[] {
  writeConfigs(box, inputsOf);
  box.must(["mise", "trust"]);
  const variables = box.must(["devshell", "run", "env", "-0"]).split("\0").filter(Boolean);
  const commands = {
    run: ["devshell", "run", "task9"],
    typed: ["env", ...variables, "task9"],
    mise: ["mise", "run", "task9"],
  };
  for (const argv of [commands.run, commands.mise, commands.run]) box.must(argv);
  const ran = box.read("runs");
  if (new Set(ran.trim().split("\n")).size !== TEN.length) throw new Error("the graph does not reach every command");
  const { run, typed, mise } = compareCommands(box, 15, commands);
  if (box.read("runs") !== ran) throw new Error("a command ran that should have been skipped");
  return [name, ms(typed), ms(run), `${ms(mise)} (${times(run / mise)})`, verdict("1×", run <= mise)];
}

function writeSources(box: Sandbox, from: number, to: number): void {
  for (let file = from; file < to; file++)
    box.write(`src/part${file % 10}/folder${Math.floor(file / 500)}/file${file}.ts`, `export const value = ${file};\n`);
}

/** The first call runs the work and reads every file. The second reads them again after a touch, and the third none. */
function memory(box: Sandbox, files: number): string[] {
  writeConfigs(box, () => "src/**/*.ts");
  const peak = (argv: string[]): string => `${runOnce(box, argv).mb.toFixed(0)} MB`;
  const commands = [1, 2, 3].map((call) => {
    if (call === 2) box.must(["touch", "src/part0/folder0/file0.ts"]);
    return peak(["devshell", "run", "task0"]);
  });
  box.write("devshell.toml", `devshell.startup.read = { text = "true", inputs = ["src"] }`);
  return [`${files.toLocaleString("en")} files`, ...commands, peak(["devshell", "run", "true"])];
}

export default function tasks(box: Sandbox): void {
  symlinkSync(process.env.BENCH_MISE ?? "", `${box.bin}/mise`);
  Object.assign(box.env, { MISE_OFFLINE: "1", MISE_DISABLE_UPDATE_WARNING: "1" });
  writeSources(box, 0, FILES);
  table(
    ["ten skipped commands over 10,000 files", "typed in the shell", "`devshell run`", "`mise run`", "target"],
    [
      skippedGraph(box, "each reads its own tenth", (index) => `src/part${index}/**/*.ts`),
      skippedGraph(box, "each reads all", () => "src/**/*.ts"),
    ],
  );
  box.delete("out");
  const few = memory(box, FILES);
  writeSources(box, FILES, 10 * FILES);
  table(["peak memory", "a command runs", "after a touch", "skipped", "a step runs"], [few, memory(box, 10 * FILES)]);
}
