// Decides which version of a project a command may use where nobody typed it.

import { join } from "node:path";
import { CONFIG_NAME, mainFile } from "../config/find.ts";
import type { Inputs } from "../config/inputs.ts";
import type { UserError } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";
import { changedPaths } from "./diff.ts";
import { allowsDisk, type Trust, trustOf } from "./state.ts";
import { isUnattended, unattendedError } from "./unattended.ts";

/** Allowing a part of a monorepo covers the project that it extends, for the calls that the part makes. */
export function trustInForce(configFile: string): Trust {
  const own = trustOf(configFile);
  const caller = process.env._DEVSHELL_ROOT;
  if (!caller || allowsDisk(own) || own.kind === "denied") return own;
  const callers = trustOf(join(caller, CONFIG_NAME));
  return "files" in callers && callers.files.has(configFile) ? callers : own;
}

function notAllowed(configFile: string, trust: Trust): UserError {
  const [changed] = trust.kind === "changed" ? changedPaths(trust.files, trust.compared) : [];
  return unattendedError(
    `it does not use ${displayPath(changed ?? mainFile(configFile) ?? configFile)}, which is not allowed as it stands`,
    "read it, then run `devshell allow` at your prompt, in that project's folder",
  );
}

/** For a command that enters the project. After a change, the last allowed version stays in force. */
export function requireVersionInForce(configFile: string): Trust {
  const trust = trustInForce(configFile);
  if (trust.kind === "unknown" || trust.kind === "denied") throw notAllowed(configFile, trust);
  return trust;
}

/** For a command that works on the files as the disk has them. Throws unless those are allowed. */
export function restrictToAllowedDisk(inputs: Inputs, configFile: string): void {
  const trust = trustInForce(configFile);
  if (!allowsDisk(trust)) throw notAllowed(configFile, trust);
  inputs.restrictTo("files" in trust ? trust.files : undefined);
}

/** Call before Nix evaluates local files. Outside a project nothing can have been allowed. */
export function requireCheckedInputs(inputs: Inputs): void {
  if (!isUnattended() || inputs.isUnattended) return;
  throw unattendedError(
    "it evaluates no Nix file that is not allowed",
    "read the files, then run `devshell allow` at your prompt, in their folder",
  );
}
