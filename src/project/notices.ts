import type { Trust } from "../trust/state.ts";
import { listed } from "../ui/suggest.ts";

/** Why an entry that nobody typed is not what the disk holds. */
export function trustNotice(trust: Trust, withheld: readonly string[]): string | undefined {
  if (trust.kind === "changed") {
    return "the project has changed, and the last allowed version stays in force; `devshell status` shows the change, `devshell allow` accepts it";
  }
  if (withheld.length === 0) return undefined;
  return `a dotenv file now also sets ${listed(withheld)}, which waits for \`devshell allow\``;
}
