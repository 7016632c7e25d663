export { processesOf } from "./leftovers.ts";
export { BINARY, CONDA_TOOLS, NPM_TOOLS, PKGS, REPO } from "./paths.ts";
export type { Background, Env, Result, RunOptions } from "./process.ts";
export { AWKWARD_NAME, type Files, Sandbox, type SandboxOptions, sandbox } from "./sandbox.ts";
export { HOOK, SHELLS, type Shell, Terminal, type TerminalOptions } from "./terminal.ts";
export { REAL_LIB, REAL_NIXPKGS, testWithLib, testWithNixpkgs } from "./tiers.ts";
