import type { Subcommand } from "./command.ts";

export interface Listing {
  /** Absent for one that only devshell's own scripts call. */
  summary?: string;
  load(): Promise<{ command: Subcommand }>;
}

export const DEFAULT_COMMAND = "shell";

export const COMMANDS: Record<string, Listing> = {
  shell: { summary: "enter the project's shell (the default)", load: () => import("./shell.ts") },
  run: { summary: "run one command in the environment", load: () => import("./run.ts") },
  menu: { summary: "list the project's commands", load: () => import("./menu.ts") },
  init: { summary: "write a devshell.toml for this folder", load: () => import("./init.ts") },
  add: { summary: "add packages", load: () => import("./add.ts") },
  remove: { summary: "remove packages", load: () => import("./remove.ts") },
  search: { summary: "find a package", load: () => import("./search.ts") },
  hook: { summary: "print the shell hook, which enters projects on cd", load: () => import("./hook.ts") },
  allow: { summary: "let the shell hook and git hooks run this project", load: () => import("./allow.ts") },
  deny: { summary: "keep the hooks out of this project", load: () => import("./deny.ts") },
  reload: { summary: "build again and have the shell hook enter again", load: () => import("./reload.ts") },
  status: { summary: "say whether the project is active, allowed or stale", load: () => import("./status.ts") },
  hooks: { summary: "install, list or run the project's git hooks", load: () => import("./hooks.ts") },
  services: { summary: "start, stop and watch the project's services", load: () => import("./services.ts") },
  check: { summary: "validate the config without running anything", load: () => import("./check.ts") },
  build: { summary: "get everything ready, and print $DEVSHELL_DIR", load: () => import("./build.ts") },
  export: { summary: "print the environment's variables", load: () => import("./export.ts") },
  develop: { summary: "`nix develop`, cached", load: () => import("./develop.ts") },
  lock: { summary: "record versions and store paths in devshell.lock", load: () => import("./lock.ts") },
  update: { summary: "move the pins to their newest revisions", load: () => import("./update.ts") },
  push: { summary: "copy the packages to a binary cache", load: () => import("./push.ts") },
  explain: { summary: "say where a variable or a program comes from", load: () => import("./explain.ts") },
  doctor: { summary: "check the set-up, and say how to fix it", load: () => import("./doctor.ts") },
  gc: { summary: "drop unused environments from the cache", load: () => import("./gc.ts") },
  schema: { summary: "print the JSON Schema of devshell.toml", load: () => import("./schema.ts") },
  completions: { summary: "print completions for a shell", load: () => import("./completions.ts") },
  "hook-script": { load: () => import("./hook-script.ts") },
  "dotenv-code": { load: () => import("./dotenv-code.ts") },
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
