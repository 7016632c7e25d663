// What installed shims and an environment's hook runner ask of the binary, as `devshell hooks shim -- FORMAT REQUEST…`.
// Every commit comes this way, so each request loads only what it needs.
import { readEnvironment } from "../environment/manifest.ts";
import { HOOK_NAMES, type HookName } from "../extras/git/hook-names.ts";
import { UserError } from "../ui/errors.ts";
import { HOOKS_FORMAT } from "./format.ts";

function hookNamed(word: string | undefined): HookName {
  const name = HOOK_NAMES.find((each) => each === word);
  if (name) return name;
  throw newerShimError();
}

function newerShimError(): UserError {
  return new UserError({
    message: `a newer devshell than ${process.execPath} installed this git hook`,
    help: "install that version again",
  });
}

async function runJobsHere(hook: HookName, args: string[], onAllFiles: boolean): Promise<number | undefined> {
  const environment = readEnvironment(process.env.DEVSHELL_DIR ?? "");
  return environment && (await import("./jobs/run-jobs.ts")).runJobs({ environment, hook, args, onAllFiles });
}

export async function serveShim([format, request, ...words]: string[]): Promise<number> {
  if (Number(format) !== HOOKS_FORMAT) throw newerShimError();
  switch (request) {
    // Whether the environment that git was started in is still whole.
    case "intact":
      return readEnvironment(process.env.DEVSHELL_DIR ?? "") ? 0 : 1;
    // NAME [ARG...], from the runner, after the hook's text.
    case "jobs":
    case "all-files": {
      const code = await runJobsHere(hookNamed(words[0]), words.slice(1), request === "all-files");
      if (code !== undefined) return code;
      throw new UserError({ message: "the environment has gone from the cache", help: "try again" });
    }
    // TOP, from the guard of a devshell that was killed.
    case "restore":
      (await import("./jobs/recovery.ts")).restoreUnstaged(words[0] ?? "", "interrupted");
      return 0;
    // GIT-FOLDER CONFIG NAME [ARG...]. `inside` is `run` for a hook of jobs alone, in a git that is in the environment.
    case "inside":
    case "run":
    case "lfs": {
      const [common = "", configFile = "", word, ...args] = words;
      const name = hookNamed(word);
      const code = request === "inside" ? await runJobsHere(name, args, false) : undefined;
      return (
        code ??
        (await import("./run.ts")).runAllowedHook({ common, configFile, name, args, isForLfs: request === "lfs" })
      );
    }
    default:
      throw newerShimError();
  }
}
