// Warns of the parts of an .envrc or a flake that devshell leaves out. `allow` and `check` do so every time. A user may
// never type those, so `run` and `devshell` warn too, but only once.

import { projectState } from "../cache/layout.ts";
import { readIfPresent, writeAtomically } from "../host/files.ts";
import { hashData } from "../host/hash.ts";
import { verbosity } from "../ui/output.ts";
import { warn } from "../ui/report.ts";
import type { Project } from "./open.ts";

export function warnOnceOfLeftOut({ config, selection }: Project): void {
  if (config.warnings.length === 0 || verbosity.quiet) return;
  const file = projectState(selection.folder, "warned");
  const hash = hashData(config.warnings.map(({ message, detail, origin }) => [message, detail, origin?.text]));
  if (readIfPresent(file)?.toString() === hash) return;
  for (const warning of config.warnings) warn(warning);
  writeAtomically(file, hash);
}
