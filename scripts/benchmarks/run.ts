import { REPO, type Sandbox } from "../../test/harness/index.ts";
import { inTurns, ms, runOnce, table, times, verdict } from "../lib/measure.ts";
import { writeUsualProjects } from "../lib/usual-project.ts";

const MEMORY_LIMIT_MB = 60;

/**
 * Replaces the sandbox's wrappers with ones that note when each Nix process started and ended. Each process gives the
 * milliseconds that it added, as some run side by side.
 */
function timeNix(box: Sandbox): () => number[] {
  const log = box.path("../nix-times");
  for (const name of ["nix", "nix-store", "nix-instantiate", "uname"]) {
    const script = `start=$EPOCHREALTIME\n${Bun.which(name)} "$@"\nstatus=$?\necho "$start $EPOCHREALTIME" >>${log}\nexit $status\n`;
    box.write(`${box.bin}/${name}`, `#!/bin/bash\n${script}`);
  }
  return () => {
    const spans = box
      .read(log)
      .trim()
      .split("\n")
      .map((line) => line.split(" ").map(Number));
    box.delete(log);
    let busyUntil = 0;
    return spans
      .sort(([a = 0], [b = 0]) => a - b)
      .map(([start = 0, end = 0]) => {
        const added = Math.max(0, end - Math.max(start, busyUntil));
        busyUntil = Math.max(busyUntil, end);
        return added * 1000;
      });
  };
}

/** One package and one variable, for devshell and for mise; and a program that does nothing, built like devshell. */
function writeSmallCases(box: Sandbox): void {
  box.write({
    "small/devshell.toml": `nixpkgs.url = "git+file://${box.path("../pkgs")}"\npackages = ["hello"]\nenv.A = "1"`,
    "small/mise.toml": `[env]\nA = "1"\n_.path = ["bin"]`,
    "empty.ts": "process.exit(0);",
  });
  box.must(["mise", "trust"], { cwd: "small" });
  box.must(["devshell", "run", "true"], { cwd: "small" });
  // In a process of its own, because the compiler's memory would count toward each later child's peak.
  const build = `import { compile } from "./scripts/lib/compile.ts"; await compile(...process.argv.slice(1));`;
  box.must([process.execPath, "-e", build, box.path("empty.ts"), box.path("built")], { cwd: REPO });
  box.must(["cp", "built", "empty"]);
}

export default function run(box: Sandbox): void {
  writeUsualProjects(box);
  const memory = (...args: string[]): number =>
    inTurns(5, { mb: () => runOnce(box, ["devshell", ...args], "devshell").mb }).mb;
  const [runMemory, exportMemory] = [memory("run", "true"), memory("export", "json")];
  writeSmallCases(box);
  const from =
    (cwd: string, ...argv: string[]) =>
    (): number =>
      runOnce(box, argv, cwd).ms;
  const warm = inTurns(101, {
    small: from("small", "devshell", "run", "true"),
    smallMise: from("small", "mise", "exec", "--", "true"),
    empty: from("small", box.path("empty")),
    run: from("devshell", "devshell", "run", "true"),
    stack: from("devshell-stack", "devshell", "run", "true"),
    mise: from("mise", "mise", "exec", "--", "true"),
    export: from("devshell", "devshell", "export", "json"),
    version: from(".", "devshell", "--version"),
  });

  const nixTimes = timeNix(box);
  const sum = (spans: number[]): number => spans.reduce((total, span) => total + span, 0);
  // The wrappers' own start-up is neither Nix's work nor ours.
  const { wrapper } = inTurns(21, { wrapper: () => runOnce(box, ["uname"]).ms - sum(nixTimes()) });
  let processes = 0;
  const { own } = inTurns(7, {
    own: () => {
      for (const path of ["~/.cache/devshell", "devshell/devshell.lock"]) box.delete(path);
      const total = runOnce(box, ["devshell", "run", "true"], "devshell").ms;
      const spans = nixTimes();
      processes = Math.max(processes, spans.length);
      return total - sum(spans) - spans.length * wrapper;
    },
  });

  table(
    ["case", "devshell", "compared with", "target"],
    [
      [
        "`run true`, one package and one variable",
        ms(warm.small),
        `\`mise exec -- true\`: ${ms(warm.smallMise)} (${(warm.small / warm.smallMise).toFixed(2)}×)`,
        verdict("0.9×", warm.small <= 0.9 * warm.smallMise),
      ],
      [
        "the same",
        ms(warm.small),
        `an empty program built the same way: ${ms(warm.empty)} (${(warm.small / warm.empty).toFixed(2)}×)`,
        verdict(`1.6×, which is ${ms(1.6 * warm.empty)}`, warm.small <= 1.6 * warm.empty),
      ],
      [
        "`run true`, built project",
        ms(warm.run),
        `\`mise exec -- true\`: ${ms(warm.mise)} (${times(warm.run / warm.mise)})`,
        verdict("1×", warm.run <= warm.mise),
      ],
      [
        "the same with a virtualenv, PostgreSQL and a step",
        ms(warm.stack),
        `\`mise exec -- true\`: ${ms(warm.mise)} (${times(warm.stack / warm.mise)})`,
        verdict("1×", warm.stack <= warm.mise),
      ],
      ["`export json`, built project", ms(warm.export), `\`devshell --version\`: ${ms(warm.version)}`, ""],
      [
        "first entry with no lock and no cache, packages in the store",
        `${ms(own)} of its own`,
        `${processes} Nix processes`,
        verdict("100 ms, 4", own <= 100 && processes <= 4),
      ],
      [
        "peak memory of `run` and `export`",
        `${runMemory.toFixed(0)} MB and ${exportMemory.toFixed(0)} MB`,
        "",
        verdict("60 MB", Math.max(runMemory, exportMemory) < MEMORY_LIMIT_MB),
      ],
    ],
  );
}
