import { mainFile } from "../config/find.ts";
import { configuredHooks } from "../extras/git/hooks.ts";
import { currentSystem } from "../host/environment.ts";
import { readLock } from "../nix/lock/lock-file.ts";
import { requestsFor } from "../nix/packages/closure.ts";
import { wantedPackages } from "../plan/plan.ts";
import { readDotenv, regularDotenv } from "../project/dotenv.ts";
import type { Project } from "../project/open.ts";
import type { Selection } from "../project/selection.ts";
import { trustOf } from "../trust/state.ts";
import { displayPath } from "../ui/report.ts";
import { listed } from "../ui/suggest.ts";
import { adviceAt } from "./checks.ts";
import { type Finding, ok, warning } from "./finding.ts";
import { gitHookFaults } from "./git-hooks.ts";
import { configSourceNotes } from "./repository.ts";

export function needsNix({ plan, config, inputs }: Project): boolean {
  const hasModules = [...inputs.seen.keys()].some((path) => path.endsWith(".nix"));
  return hasModules || !!config.from || requestsFor(wantedPackages(plan), currentSystem()).length > 0;
}

/** Throws what entering would meet in the files that are read after the config. */
export function checkFiles(project: Project): Finding[] {
  const { selection, plan, context } = project;
  readLock(context.lock);
  readDotenv(selection.root, regularDotenv(selection.root, plan.dotenv));
  return [
    ok(`${displayPath(mainFile(selection.configFile) ?? selection.configFile)} is valid`),
    ...configSourceNotes(project).map(ok),
    ...adviceAt("doctor", project).map((problem): Finding => ({ ...problem, level: "warning" })),
  ];
}

export function checkTrust({ configFile, root }: Selection, project: Project | undefined): Finding[] {
  const trust = trustOf(configFile);
  switch (trust.kind) {
    case "always":
      return [ok("the folder is allowed, whatever it holds")];
    case "unknown":
      return [warning("not allowed yet, so the shell hook stays out", "read the config, then run `devshell allow`")];
    case "denied":
      return [warning("you denied this project, so the shell hook stays out", "`devshell allow` takes that back")];
    case "changed":
      return [
        warning(
          "the project has changed, and the shell hook keeps to the version that you allowed",
          "`devshell status` shows the change, and `devshell allow` accepts it",
        ),
      ];
    default: {
      const names = new Set(readDotenv(root, regularDotenv(root, project?.plan.dotenv ?? [])).map(({ name }) => name));
      const waiting = [...names.difference(new Set(trust.dotenvNames))];
      if (waiting.length === 0) return [ok("allowed")];
      return [warning(`the shell hook leaves out ${listed(waiting)}, new in a dotenv file`, "run `devshell allow`")];
    }
  }
}

export function checkGitHooks(project: Project): Finding[] {
  const faults = gitHookFaults(project).map((problem): Finding => ({ ...problem, level: "fault" }));
  const names = configuredHooks(project.config);
  return faults.length > 0 ? faults : [ok(names.length > 0 ? listed(names) : "none in the config")];
}
