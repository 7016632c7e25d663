// What Nix said of a package when it was evaluated for a lock. The fingerprint covers all that the answer depends on.

import { cachePath } from "../../cache/layout.ts";
import { readCachedJson, writeAtomically } from "../../host/files.ts";
import { hashData } from "../../host/hash.ts";
import { programKey } from "../eval/program.ts";
import type { LenientAnswer } from "../packages/evaluate.ts";
import resolve from "../packages/resolve.nix" with { type: "text" };

/** `uncovered`: Nix read more of the project than the fingerprint covers. */
export type LockAnswer = LenientAnswer | { kind: "uncovered" };

export class LenientCache {
  private readonly program = programKey(resolve);

  get(id: string): LockAnswer | undefined {
    return readCachedJson<LockAnswer>(this.fileOf(id));
  }

  /** A miss lists every name of the set, and for the lock it only matters that there is no package. */
  put(id: string, answer: LockAnswer): void {
    writeAtomically(this.fileOf(id), JSON.stringify(answer.kind === "miss" ? { kind: "failed" } : answer));
  }

  private fileOf(id: string): string {
    return cachePath("packages", `${hashData([this.program, id])}.json`);
  }
}
