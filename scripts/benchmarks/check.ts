import type { Sandbox } from "../../test/harness/index.ts";
import { inTurns, ms, runOnce, table, times, verdict } from "../lib/measure.ts";

const SIZES = { small: 300, large: 3000 };

function config(shells: number): string {
  return Array.from({ length: shells }, (_, n) => `[shells.s${n}]\nenv.A = ${n}\ndevshell.packages = ["jq"]`).join(
    "\n",
  );
}

/** `check` validates every named shell, and should take no longer for each when there are many. */
export default function check(box: Sandbox): void {
  box.write({ "small/devshell.toml": config(SIZES.small), "large/devshell.toml": config(SIZES.large) });
  const measure = (cwd: keyof typeof SIZES) => (): number => runOnce(box, ["devshell", "check"], cwd).ms;
  const { small, large } = inTurns(3, { small: measure("small"), large: measure("large") });
  const row = ["named shells", ms(small), ms(large), times(large / small), verdict("10×", large / small <= 10)];
  table(["`check`", "300", "3,000", "time grows", "target"], [row]);
}
