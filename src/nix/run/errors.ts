import { type Origin, type Problem, UserError } from "../../ui/errors.ts";
import { withoutPassword } from "./binary-caches.ts";

const MAX_DETAIL_LINES = 25;

/** Nix's last error, without the trace that old versions put after it and new ones before. */
export function nixErrorText(log: string): string {
  const starts = Array.from(log.matchAll(/^ *error:(?! *\n *…)/gm), ({ index }) => index);
  const tail = log.slice(starts.at(-1) ?? 0).replace(/^ *error:\s*/, "");
  const lines = (tail.split(/\n\s*(?:…|\(use '--show-trace'|\(stack trace truncated)/)[0] ?? "").trimEnd().split("\n");
  const kept = starts.length > 0 ? lines.slice(0, MAX_DETAIL_LINES) : lines.slice(-MAX_DETAIL_LINES);
  return kept.map((line) => line.replace(/^ {7}/, "")).join("\n");
}

/** Faults of the machine, which any call can meet. `cause` keeps the blame off what the call was about. */
const KNOWN_FAULTS: [RegExp, help: string, cause?: string][] = [
  [
    /couldn't find remote ref|unknown revision or path/,
    "end the address with ?ref=BRANCH, naming a branch that exists. Without it, old versions of Nix take `master`",
  ],
  [/path '\/[^']*' does not exist$/m, "create it, or correct its name"],
  [/does not exist|cannot find flake/, "check the address, and that you may read it"],
  [
    /version of Nixpkgs requires/,
    "install a newer Nix from https://nixos.org/download; `devshell doctor` says more",
    "your Nix is too old for this nixpkgs",
  ],
  [/No space left on device/, "free some space: `devshell gc`, then `nix-collect-garbage`", "the disk is full"],
  [
    /daemon-socket|cannot connect to (daemon|socket)/,
    "the Nix daemon is not running, or you may not use it; `devshell doctor` checks this",
    "the Nix daemon does not answer",
  ],
  [
    /feature 'ca-derivations' is disabled|ca derivations are not supported/,
    "remove `__contentAddressed` from it, or `contentAddressedByDefault` from the config of nixpkgs",
    "it is content-addressed, or depends on a package that is",
  ],
  [/Permission denied/, "you may not write to Nix's store or cache; `devshell doctor` checks this"],
  [
    /NAR hash mismatch/,
    "the source no longer has the content that was pinned; if you expect that, run `devshell update`",
  ],
];

/** An error in devshell's own words. Our Nix code throws one with `fail`, and `runNix` adds one to a failed call's log. */
export interface OwnProblem extends Problem {
  /** Something could not be downloaded. */
  ofNetwork?: boolean;
  /** No line of the config has a part in it, so none is shown. */
  isOutage?: boolean;
}

export function asLogLine(problem: OwnProblem): string {
  return `error: devshell-problem ${JSON.stringify(problem)}`;
}

export function ownProblem(log: string): OwnProblem | undefined {
  const json = /^devshell-problem (\{.*\})$/m.exec(nixErrorText(log))?.[1];
  return json ? (JSON.parse(json) as OwnProblem) : undefined;
}

/** Where git has failed, Nix gives only its exit code. git's own words come earlier in the log. */
function reasonIn(log: string): string {
  const text = nixErrorText(log);
  const ofGit = /program 'git' failed|Failed to fetch git/.test(text) && log.match(/^fatal: .*/gm)?.at(-1);
  return ofGit && !text.includes(ofGit) ? `${text}\n${withoutPassword(ofGit)}` : text;
}

export function nixProblem(message: string, log: string, origin?: Origin): OwnProblem {
  const detail = reasonIn(log);
  const own = ownProblem(log);
  if (own) {
    const line = own.isOutage ? undefined : origin;
    const { detail, help, ofNetwork } = own;
    return { message: `${message}: ${own.message}`, origin: line, detail, help, ...(ofNetwork && { ofNetwork }) };
  }
  const [, help = "--verbose shows all that Nix said", cause] =
    KNOWN_FAULTS.find(([pattern]) => pattern.test(detail)) ?? [];
  return { message: cause ? `${message}: ${cause}` : message, origin, detail, help };
}

export function parseNixJson<T>(stdout: string): T {
  try {
    return JSON.parse(stdout) as T;
  } catch {
    throw new UserError({
      message: "Nix gave an answer that is cut off or not JSON",
      help: "try again; --verbose shows what it said",
    });
  }
}

export function isFetchFault(log: string): boolean {
  if (ownProblem(log)?.ofNetwork) return true;
  return /unable to download|NAR hash mismatch|program 'git' failed|[Ff]ailed to fetch|Cannot find Git revision|Git repository .* does not exist/.test(
    nixErrorText(log),
  );
}
