import { currentSystem } from "../../host/environment.ts";
import { isFirstTime } from "../../ui/once.ts";
import { warn } from "../../ui/report.ts";
import { parsePackageName } from "../packages/package-name.ts";
import { displayName, type Request } from "../packages/request.ts";

/** The marker of a request, or a warning with its further lines. `lib.warn` uses `trace` where Nix has no `warn`. */
const ENTRY =
  /^trace: devshell-request (\d+)$|^(?:(?:trace: )?evaluation warning|trace: warning): (.*(?:\n +\S.*)*)/gim;

/** Looking for a version touches other packages, and other systems' packages are not the user's concern. */
function concernsUser({ ref, system }: Request): boolean {
  return system === currentSystem() && parsePackageName(ref).kind !== "version" && !ref.optional;
}

/** Passes on what nixpkgs said about the packages, such as a new name. The answers are cached, so it is said once. */
export function showNixpkgsWarnings(log: string, requests: readonly Request[]): void {
  let request: Request | undefined;
  for (const [, index, text] of log.matchAll(ENTRY)) {
    if (index) request = requests[Number(index)];
    if (!text || !request || !concernsUser(request) || !isFirstTime(text)) continue;
    const [first, ...rest] = text.split("\n").map((line) => line.trim());
    const { ref } = request;
    warn({ message: `nixpkgs says of \`${displayName(ref)}\`: ${first}`, origin: ref.origin, detail: rest.join("\n") });
  }
}
