// Places the dotenv files among the steps of `env`.

import type { Origin, Problem } from "../../ui/errors.ts";
import type { EnvStep } from "../model.ts";
import { type DotenvFile, dotenvOptions } from "./files.ts";

/** Each `after` starts a stage. The files keep their order, so one without `after` stays in the stage at hand. */
export function inStages(
  steps: readonly EnvStep[],
  files: readonly DotenvFile[],
  originOf: (index: number) => Origin,
  problems: Problem[],
): { env: EnvStep[]; dotenvFiles: DotenvFile[] } {
  const env = [...steps];
  let [stage, start] = [0, 0];
  const dotenvFiles = files.map((file, index): DotenvFile => {
    const options = dotenvOptions(file);
    const found = env.findIndex(({ name }, at) => at >= start && name === options.after);
    if (found >= 0) {
      [stage, start] = [stage + 1, found + 1];
      for (const [at, step] of steps.entries()) if (at >= start) env[at] = { ...step, stage };
    } else if (options.after !== undefined && !steps.some(({ name }) => name === options.after)) {
      const message = `\`after\` names \`${options.after}\`, which \`env\` does not set`;
      problems.push({ message, origin: originOf(index), help: "name a variable of `env`, or remove `after`" });
    }
    return stage > 0 ? { ...options, stage } : file;
  });
  return { env, dotenvFiles };
}

/** Tells a file which of the project's variables it can refer to. `ofNixShell` is undefined until that shell is known. */
export function withNamesSetBefore(
  file: DotenvFile,
  env: readonly EnvStep[],
  ofNixShell: string[] | undefined,
): DotenvFile {
  const options = dotenvOptions(file);
  if (!ofNixShell) return { ...options, setBefore: "unknown" };
  const earlier = env.filter(({ stage = 0 }) => stage < (options.stage ?? 0)).map(({ name }) => name);
  const setBefore = [...new Set([...ofNixShell, ...earlier])];
  return setBefore.length > 0 || options.setBefore ? { ...options, setBefore } : file;
}
