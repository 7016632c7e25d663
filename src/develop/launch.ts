import { mkdtempSync } from "node:fs";
import { join, resolve } from "node:path";
import { findHostProgram, type Variables } from "../host/environment.ts";
import { replaceProcess } from "../host/process/exec.ts";
import { byteRepairs } from "../host/process/raw-bytes.ts";
import type { NixSettings } from "../nix/run/user-settings.ts";
import { quote } from "../shell/quote.ts";
import { UNATTENDED_VARIABLE } from "../trust/unattended.ts";
import { UserError, unlessFaulty } from "../ui/errors.ts";
import { isTerminal } from "../ui/output.ts";
import type { DevelopShell } from "./request.ts";

export interface DevelopOptions {
  command: string[];
  phase?: string;
  /** Where a phase runs, if not here. */
  phaseFolder?: string;
  /** Start from no variables but those in `keep`. */
  pure: boolean;
  keep: string[];
  unset: string[];
  set: Variables;
  settings: NixSettings;
}

function chooseBash({ bash, builder }: DevelopShell): string {
  const host = findHostProgram("bash");
  // The bash that macOS ships is too old for stdenv.
  const usable = process.platform === "darwin" && host === "/bin/bash" ? undefined : host;
  const found = bash ?? usable ?? builder;
  if (found) return found;
  throw new UserError({ message: "devshell needs bash, and there is none on PATH", help: "install bash" });
}

function choices(shell: DevelopShell, { command, phase, settings }: DevelopOptions, { TMPDIR }: Variables): string {
  const prompt = { ...settings, ...shell.settings };
  const mode = phase !== undefined ? "phase" : command.length > 0 ? "command" : isTerminal(0) ? "interactive" : "input";
  const values = {
    mode,
    // The user's rc file may still set TMPDIR.
    temporary: mode === "interactive" ? "" : unlessFaulty(() => mkdtempSync(resolve(TMPDIR || "/tmp", "nix-shell."))),
    phase,
    outputs: join(process.cwd(), "outputs"),
    packaged_bash: shell.bash,
    prompt: prompt["bash-prompt"],
    prompt_prefix: prompt["bash-prompt-prefix"],
    prompt_suffix: prompt["bash-prompt-suffix"],
  };
  const assignments = Object.entries(values).map(([name, value = ""]) => `_ds_${name}=${quote(String(value))}`);
  return assignments.join("\n");
}

/** Becomes the shell's bash, its command or its phase, as `nix develop` would. */
export function enterDevelopShell(shell: DevelopShell, options: DevelopOptions): Promise<never> {
  const { command, pure, keep, unset, set, phaseFolder } = options;
  const inherited = Object.entries(process.env).filter(([name]) =>
    pure ? keep.includes(name) || name === UNATTENDED_VARIABLE : !unset.includes(name),
  );
  const env: Variables = {
    ...(Object.fromEntries(inherited) as Variables),
    ...set,
    NIX_GCROOT: shell.storePath,
  };
  env._DEVSHELL_DEVELOP = choices(shell, options, env);
  if (phaseFolder) process.chdir(phaseFolder);
  const [script] = shell.files;
  const repairs = byteRepairs(command, env);
  return replaceProcess(
    [chooseBash(shell), ...(repairs ? ["--norc", "-c", `${repairs}source "$0"`] : []), script, ...command],
    env,
  );
}
