import type { Listing } from "./command.ts";

export const DEFAULT_COMMAND = "shell";

const USE = "Use the environment";
const CHANGE = "Change the project";
const AUTOMATE = "Enter on cd, and run git hooks";
const INSPECT = "Find out what is wrong";
const MAINTAIN = "Build and tidy up";

export const COMMANDS: Record<string, Listing> = {
  shell: { group: USE, summary: "enter the project's shell (the default)", load: () => import("./shell.ts") },
  run: { group: USE, summary: "run one command in the environment", load: () => import("./run.ts") },
  menu: { group: USE, summary: "list the project's commands", load: () => import("./menu.ts") },
  services: {
    group: USE,
    summary: "start, stop and watch the project's services",
    mustNameBuild: /-stored$/,
    load: () => import("./services.ts"),
  },
  export: { group: USE, summary: "print the environment's variables", load: () => import("./export.ts") },
  bin: {
    group: USE,
    summary: "print a folder of launchers for editors, make and cron",
    load: () => import("./bin.ts"),
  },
  develop: {
    group: USE,
    summary: "enter a Nix shell, like a cached `nix develop`",
    load: () => import("./develop.ts"),
  },
  init: { group: CHANGE, summary: "write a devshell.toml for this folder", load: () => import("./init.ts") },
  add: { group: CHANGE, summary: "add packages", load: () => import("./add.ts") },
  remove: { group: CHANGE, summary: "remove packages", load: () => import("./remove.ts") },
  edit: { group: CHANGE, summary: "edit the config, and keep it allowed", load: () => import("./edit.ts") },
  search: { group: CHANGE, summary: "find a package", load: () => import("./search.ts") },
  update: { group: CHANGE, summary: "update the packages, and devshell.lock", load: () => import("./update.ts") },
  lock: { group: CHANGE, summary: "record versions and store paths in devshell.lock", load: () => import("./lock.ts") },
  hook: {
    group: AUTOMATE,
    summary: "print the shell hook, which enters projects on cd",
    load: () => import("./hook.ts"),
  },
  allow: {
    group: AUTOMATE,
    summary: "let the shell hook and git hooks run this project",
    load: () => import("./allow.ts"),
  },
  deny: { group: AUTOMATE, summary: "keep the hooks out of this project", load: () => import("./deny.ts") },
  status: {
    group: AUTOMATE,
    summary: "say whether the project is active, allowed or stale",
    load: () => import("./status.ts"),
  },
  reload: {
    group: AUTOMATE,
    summary: "build again and have the shell hook enter again",
    load: () => import("./reload.ts"),
  },
  hooks: { group: AUTOMATE, summary: "install, list or run the project's git hooks", load: () => import("./hooks.ts") },
  completions: { group: AUTOMATE, summary: "print completions for a shell", load: () => import("./completions.ts") },
  check: { group: INSPECT, summary: "validate the config without running anything", load: () => import("./check.ts") },
  doctor: { group: INSPECT, summary: "check the set-up, and say how to fix it", load: () => import("./doctor.ts") },
  explain: {
    group: INSPECT,
    summary: "say where a variable or a program comes from",
    load: () => import("./explain.ts"),
  },
  schema: { group: INSPECT, summary: "print the JSON Schema of devshell.toml", load: () => import("./schema.ts") },
  build: {
    group: MAINTAIN,
    summary: "get everything ready, and print $DEVSHELL_DIR",
    load: () => import("./build.ts"),
  },
  "install-nix": {
    group: MAINTAIN,
    summary: "run the official installer of Nix",
    load: () => import("./install-nix.ts"),
  },
  image: { group: MAINTAIN, summary: "write the environment as a container image", load: () => import("./image.ts") },
  push: { group: MAINTAIN, summary: "copy the packages to a binary cache", load: () => import("./push.ts") },
  gc: { group: MAINTAIN, summary: "drop unused environments from the cache", load: () => import("./gc.ts") },
  "hook-script": { load: () => import("./hook-script.ts") },
  undo: { mustNameBuild: true, load: () => import("./undo.ts") },
  "dotenv-code": { mustNameBuild: true, load: () => import("./dotenv-code.ts") },
  "run-graph": { mustNameBuild: true, load: () => import("./run-graph.ts") },
  step: { mustNameBuild: true, load: () => import("./step.ts") },
  // It is handed this table, as importing it would make a cycle.
  complete: {
    load: async () => ({ command: (await import("./complete.ts")).completing(COMMANDS, DEFAULT_COMMAND) }),
  },
};

export function publicCommands(): [name: string, summary: string][] {
  return Object.entries(COMMANDS).flatMap(([name, { summary }]): [string, string][] =>
    summary ? [[name, summary]] : [],
  );
}
