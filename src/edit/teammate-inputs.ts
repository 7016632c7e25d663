import { join } from "node:path";
import { LOCAL_CONFIG_NAME } from "../config/find.ts";
import { Inputs } from "../config/inputs.ts";
import type { Selection } from "../project/selection.ts";

/** The project's files as a teammate has them: without devshell.local.toml. */
export function teammateInputs({ folder }: Selection, own: Inputs = new Inputs()): Inputs {
  const inputs = new Inputs();
  for (const [path, bytes] of own.seen) inputs.seen.set(path, bytes);
  inputs.seen.set(join(folder, LOCAL_CONFIG_NAME), undefined);
  return inputs;
}
