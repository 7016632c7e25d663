import { runInside } from "../environment/launch.ts";
import type { Subcommand } from "./command.ts";
import { requestedEntry } from "./entering.ts";

export const command: Subcommand = {
  example: "devshell menu",
  async run(invocation) {
    const entry = await requestedEntry(invocation);
    return runInside(entry, [`${entry.environment.dir}/bin/menu`], { needsNoSecrets: true });
  },
};
