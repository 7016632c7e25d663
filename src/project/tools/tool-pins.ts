// The lock's pins for tools that do not come from nixpkgs.

import { type Lock, type ReleasePin, readLock, writeLock } from "../../nix/lock/lock-file.ts";
import { NeedsNixError, type NixContext } from "../../nix/run/context.ts";
import { type Origin, UserError } from "../../ui/errors.ts";
import { displayPath } from "../../ui/report.ts";

/** Looks up a tool that the lock lacks, and records the answer. */
export async function pinTool<Pin extends string | ReleasePin>(
  key: string,
  origin: Origin,
  context: NixContext,
  lookUp: () => Promise<Pin>,
): Promise<Pin> {
  if (context.locked || context.offline)
    throw new UserError({
      message: `${displayPath(context.lock.path)} has no version for \`${key}\`, and --${context.locked ? "locked" : "offline"} forbids looking one up`,
      origin,
      help: "run `devshell lock`",
    });
  if (!context.mayStartNix) throw new NeedsNixError();
  context.inputs.requireDiskIsAllowed();
  const pin = await lookUp();
  const lock = readLock(context.lock);
  writeLock(context.lock, { ...lock, tools: { ...lock.tools, [key]: pin } });
  return pin;
}

/** Reads the lock once for all of a project's tools, and only if one of them asks. */
export class ToolPins {
  private lock?: Lock;

  constructor(readonly context: NixContext) {}

  get(key: string): string | ReleasePin | undefined {
    this.lock ??= readLock(this.context.lock);
    return this.lock.tools?.[key];
  }

  async add(key: string, origin: Origin, lookUp: () => Promise<ReleasePin>): Promise<void> {
    await pinTool(key, origin, this.context, lookUp);
    this.lock = undefined;
  }
}
