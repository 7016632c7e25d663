import { expect, test } from "bun:test";
import { sandbox } from "../harness/index.ts";
import type { RunOptions } from "../harness/process.ts";
import type { Sandbox } from "../harness/sandbox.ts";
import { project, service } from "../services/fixture.ts";
import { awaiting, command } from "./fixture.ts";

const BUILD = command(
  "build",
  'echo ran; mkdir -p "$PRJ_ROOT/dist"',
  'inputs = ["src/**", "!*.md", "config"]\noutputs = ["dist"]',
);

function runs(box: Sandbox, args: string[] = [], options: RunOptions = {}): boolean {
  return box.must(["devshell", "run", "build", ...args], options).includes("ran");
}

test("content, text, packages and outputs decide whether a command runs", () => {
  const box = sandbox({ "devshell.toml": BUILD, "src/a": "1" });
  expect(runs(box)).toBe(true);
  expect(box.devshell("run", "build")).toEqual({ code: 0, stdout: "", stderr: "devshell: `build` is up to date\n" });
  const changes: [line: string, runsAgain: boolean][] = [
    ["touch src/a; echo >src/notes.md; echo >other", false],
    ["cp -p src/a old; printf 2 >src/a; touch -r old src/a", true],
    ["mv src/a src/b", true],
    ["mkdir src/deep; touch src/deep/.hidden", true],
    ["rm src/deep/.hidden", true],
    ["chmod +x src/b", true],
    ["ln -s other config", true],
    ["echo more >>other", true],
    ["mkdir lib; touch lib/x; ln -s ../lib src/shared", true],
    ["echo more >>lib/x", true],
    ["e=$(printf '\\351'); mkdir src/$e; touch src/$e/$e src/$e/$(printf '\\352')", true],
    ["e=$(printf '\\351'); echo more >>src/$e/$e", true],
    ["rmdir dist", true],
    ["sed -i.bak 's/echo ran/echo  ran/' devshell.toml", true],
    ["devshell add hello", true],
  ];
  for (const [line, runsAgain] of changes) {
    box.must(["sh", "-c", line]);
    expect([line, runs(box), runs(box)]).toEqual([line, runsAgain, false]);
  }
  expect(["1", "0"].map((value) => runs(box, [], { env: { DEVSHELL_FORCE: value } }))).toEqual([true, false]);
});

test("other arguments, another checkout or a run in a subfolder prove nothing", () => {
  const box = sandbox({ "devshell.toml": BUILD, "src/a": "1" });
  expect([runs(box, [], { cwd: "src" }), runs(box), runs(box, [], { cwd: "src" })]).toEqual([true, true, false]);
  expect([runs(box, ["-O"]), runs(box, ["-O"]), runs(box)]).toEqual([true, false, true]);
  box.must(["cp", "-R", ".", "../copy"]);
  expect(runs(box, [], { cwd: "../copy" })).toBe(true);
});

test("a failed run is not remembered, nor is the success before it", () => {
  const box = sandbox({
    "devshell.toml": command("build", "echo ran; grep -q good in", 'inputs = ["in"]'),
    in: "good",
  });
  expect(runs(box)).toBe(true);
  box.write("in", "bad");
  expect([1, 2].map(() => box.devshell("run", "build").code)).toEqual([1, 1]);
  box.write("in", "good");
  expect(runs(box)).toBe(true);
});

test("a run that was stopped is not remembered, even if it exits with 0", () => {
  const build = command(
    "build",
    `trap 'exit 0' TERM; echo ran; touch started; ${awaiting("go")}`.replace("0.05", "0.05 || true"),
    'inputs = ["devshell.toml"]',
  );
  const box = sandbox({
    "devshell.toml":
      build + command("bad", `${awaiting("started")}; false`) + command("all", "true", 'depends_on = ["build", "bad"]'),
  });
  expect(box.devshell("run", "all").code).toBe(1);
  box.write("go", "");
  expect(runs(box)).toBe(true);
});

test("an edit during the run counts, but its own outputs do not", () => {
  const script = "echo ran; date +%N$RANDOM >src/made; if rm edit; then echo 2 >src/a; fi";
  const box = sandbox({
    "devshell.toml": command("build", script, 'inputs = ["src"]\noutputs = ["src/m*"]'),
    "src/a": "1",
    edit: "",
  });
  expect([runs(box), runs(box), runs(box)]).toEqual([true, true, false]);
});

test.each([
  ['inputs = ["scr/**"]', "match no file"],
  ['inputs = ["devshell.toml"]\noutputs = ["dist"]', "did not make its output `dist`"],
])("a pattern that matches nothing never skips, and is named: %s", (keys, words) => {
  const box = sandbox({ "devshell.toml": command("build", "echo ran", keys) });
  expect(box.devshell("run", "build").stderr).toContain(words);
  expect(runs(box)).toBe(true);
});

test("inputs are judged after the dependencies have run, and a skipped command starts no service", () => {
  const config = [
    service("db", "echo >>starts; sleep 999"),
    command("generate", "cp schema made", 'inputs = ["schema", "made"]\noutputs = ["made"]'),
    command("build", "echo ran", 'inputs = ["made"]\ndepends_on = ["generate"]\nservices = ["g"]'),
  ];
  const box = project(config.join(""), { schema: "1" });
  expect([runs(box), runs(box), box.read("starts")]).toEqual([true, false, "\n"]);
  box.write("schema", "2");
  expect(runs(box)).toBe(true);
});
