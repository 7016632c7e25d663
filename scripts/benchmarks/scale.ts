import type { Sandbox } from "../../test/harness/index.ts";
import { inTurns, ms, runOnce, table, times, verdict } from "../lib/measure.ts";

const GROWTH = 10;
const PACKAGES = `final: prev: builtins.listToAttrs (builtins.genList (n: rec {
  name = "large\${toString n}";
  value = final.mkPackage {
    pname = name;
    build = ''
      for folder in bin share/man/man1 lib include share/\${name}; do
        mkdir -p $out/$folder
        for file in {1..100}; do : >$out/$folder/\${name}-$file; done
      done
    '';
  };
}) 100)`;

function project(scale: number): string {
  const repeat = (count: number, line: (n: number) => string): string[] =>
    Array.from({ length: count * scale }, (_, n) => line(n));
  return [
    `packages = ${JSON.stringify(repeat(10, (n) => `large${n}`))}`,
    "[env]",
    ...repeat(50, (n) => (n % 2 ? `VAR${n}.eval = "$VAR${n - 1}/more"` : `VAR${n} = "value"`)),
    ...repeat(30, (n) => `[[commands]]\nname = "task${n}"\nhelp = "does task ${n}"\ncommand = "echo ${n}"`),
  ].join("\n");
}

/** 100 packages with 50,000 files, 500 variables and 300 commands, beside a tenth of each. */
export default function scale(box: Sandbox): void {
  box.env.DEVSHELL_NIXPKGS = box.copyPkgs("../pkgs", { "large.nix": PACKAGES });
  box.write({ "small/devshell.toml": project(1), "large/devshell.toml": project(GROWTH) });
  for (const cwd of ["small", "large"]) box.must(["devshell", "build"], { cwd });
  let edits = 0;
  const cases: Record<string, (cwd: string) => void> = {
    "merging the packages and writing the environment": () => box.delete("~/.cache/devshell/closures"),
    "after editing a variable": (cwd) => box.write(`${cwd}/devshell.local.toml`, `env.EDITED = ${edits++}`),
    "nothing changed": (cwd) => box.must(["devshell", "run", "true"], { cwd }),
  };
  const rows = Object.entries(cases).map(([name, prepare], index) => {
    const peak = { small: 0, large: 0 };
    const measure = (cwd: "small" | "large") => (): number => {
      prepare(cwd);
      if (index === 0) box.write(`${cwd}/devshell.local.toml`, `env.EDITED = ${edits++}`);
      const result = runOnce(box, ["devshell", "run", "true"], cwd);
      peak[cwd] = Math.max(peak[cwd], result.mb);
      return result.ms;
    };
    const { small, large } = inTurns(5, { small: measure("small"), large: measure("large") });
    const isLinear = large / small <= GROWTH && peak.large / peak.small <= GROWTH;
    return [
      name,
      `${ms(small)}, ${peak.small.toFixed(0)} MB`,
      `${ms(large)}, ${peak.large.toFixed(0)} MB`,
      times(large / small),
      verdict("10×", isLinear),
    ];
  });
  table(["`run true`", "a tenth", "full size", "time grows", "target"], rows);
}
