// Everything that devshell warns of in a project that is valid, and when. A check runs none of the project's code.

import { configuredHooks } from "../extras/git/hooks.ts";
import { envrcWarnings, otherEnvrcWarnings } from "../interop/direnv/rival.ts";
import { commandWarnings } from "../plan/commands.ts";
import type { Project } from "../project/open.ts";
import type { Problem } from "../ui/errors.ts";
import { gitHookAdvice } from "./git-hook-text.ts";
import { gitHookFaults } from "./git-hooks.ts";
import type * as OtherFiles from "./other-files.ts";
import { packageAdvice } from "./packages.ts";
import { colonAdvice, dotenvNameAdvice, missingDotenv } from "./paths.ts";
import { repositoryAdvice } from "./repository.ts";
import { builtinAdvice, stepAliasAdvice } from "./scripts.ts";

/** The subcommand that shows it. `entry` is a typed `run`, `shell` or `build`, which says each thing only once. */
export type Moment = "add" | "allow" | "check" | "doctor" | "entry" | "init" | "status";

interface Check {
  moments: Moment[];
  find(project: Project): Problem[];
}

/** Loaded on first use, as it needs the readers of all other tools' files. */
function otherFiles(): typeof OtherFiles {
  return require("./other-files.ts");
}

const CHECKS: Check[] = [
  { moments: ["allow", "check", "doctor"], find: ({ config }) => config.warnings },
  { moments: ["entry"], find: ({ config }) => config.warnings.filter(({ code }) => code !== "aside") },
  { moments: ["status"], find: ({ config }) => config.warnings.filter(({ code }) => code === "direnv-gives-more") },
  { moments: ["allow", "check", "doctor", "entry"], find: envrcWarnings },
  { moments: ["allow", "check", "doctor"], find: otherEnvrcWarnings },
  { moments: ["allow", "check", "doctor", "status"], find: (project) => otherFiles().disagreements(project) },
  { moments: ["allow", "check", "doctor"], find: (project) => otherFiles().unusedFiles(project) },
  { moments: ["allow", "check", "doctor", "entry", "init", "status"], find: missingDotenv },
  { moments: ["allow", "check", "doctor", "entry"], find: dotenvNameAdvice },
  { moments: ["allow", "check", "doctor", "entry"], find: colonAdvice },
  { moments: ["add", "check"], find: packageAdvice },
  { moments: ["check"], find: gitHookAdvice },
  { moments: ["check"], find: ({ config }) => stepAliasAdvice(config) },
  { moments: ["allow", "check", "entry"], find: ({ config }) => builtinAdvice(config.commands) },
  { moments: ["allow", "check", "init"], find: ({ config }) => commandWarnings(config.commands) },
  { moments: ["check", "doctor"], find: repositoryAdvice },
  {
    moments: ["status"],
    find: (project) => (configuredHooks(project.config).length > 0 ? gitHookFaults(project) : []),
  },
];

export function adviceAt(moment: Moment, project: Project): Problem[] {
  return CHECKS.filter(({ moments }) => moments.includes(moment)).flatMap(({ find }) => find(project));
}
