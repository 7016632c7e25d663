// A project's pins lie in two files of one format: devshell.lock for the team, and a private lock with the user's data.

import { dirname, join } from "node:path";
import { isBare, LOCAL_CONFIG_NAME, LOCK_NAME } from "../config/find.ts";
import { Inputs } from "../config/inputs.ts";
import { MISE_PERSONAL_FILES } from "../config/tool-files.ts";
import { writeAtomically } from "../host/files.ts";
import { dataFolder } from "../host/folders.ts";
import { gitIsAtWork } from "../host/git.ts";
import { hashBytes } from "../host/hash.ts";
import { draftLockStore, lockText, pinsWhere, readLock, withPins, writeLock } from "../nix/lock/lock-file.ts";
import { plainLockStore } from "../nix/lock/pins.ts";
import type { LockStore } from "../nix/run/context.ts";
import { extendAllowed } from "../trust/decide.ts";
import { siblingFolders } from "../trust/worktrees.ts";

/** Reads as both files together, and sends each new pin to the one where it may go. */
export interface ProjectLock extends LockStore {
  /** devshell.lock. A project that has no file of ours gets none, and then this is the private lock too. */
  shared: LockStore;
  /** Holds the pins that only devshell.local.toml needs, and those that are not yet known to be the team's. */
  own: LockStore;
}

/** Each of the projects in `configFiles` has this lock among its files, and stays allowed when it is written. */
function sharedLock(path: string, configFiles: readonly string[], inputs: Inputs): LockStore {
  return {
    path,
    read: () => inputs.read(path),
    write(text) {
      const bytes = Buffer.from(text);
      if (inputs.read(path)?.equals(bytes)) return;
      for (const file of configFiles) extendAllowed(file, new Map([[path, bytes]]));
      writeAtomically(path, bytes);
      for (const files of [inputs.seen, inputs.allowed]) files?.set(path, bytes);
    },
  };
}

function privateLock(folder: string): LockStore {
  return plainLockStore(`${dataFolder()}/locks/${hashBytes(folder)}.lock`);
}

/** `configFiles` ends with the project's own config, after those of the projects that extend it. */
export function projectLock(configFiles: readonly string[], inputs: Inputs): ProjectLock {
  const configFile = configFiles.at(-1) as string;
  const folder = dirname(configFile);
  // Only devshell writes it, so it needs no trust. Open shells must still notice when `update` moves a pin.
  const own = privateLock(folder);
  const readOwn = (store: LockStore = own): Buffer | undefined => {
    const bytes = store.read();
    if (bytes) inputs.watched.set(store.path, "time");
    return bytes;
  };
  const shared = sharedLock(join(folder, LOCK_NAME), configFiles, inputs);
  if (!shared.read() && isBare(configFile)) {
    // A new worktree has the pins of another, as it would have with a committed lock.
    const read = (): Buffer | undefined =>
      readOwn() ??
      siblingFolders(folder)
        .values()
        .map((other) => readOwn(privateLock(other)))
        .find(Boolean);
    return { ...own, read, shared: own, own };
  }
  const read = (): Buffer | undefined =>
    readOwn() ? Buffer.from(lockText(withPins(readLock(shared), readLock(own), "keep"))) : shared.read();
  const write = (text: string): void => {
    const [before, after] = [readLock({ ...shared, read }), readLock(draftLockStore(shared.path, Buffer.from(text)))];
    const added = pinsWhere(after, (section, key) => !Bun.deepEquals(after[section]?.[key], before[section]?.[key]));
    // With a personal file it takes the team's view of the config to tell whose a pin is. `record-entry.ts` has that.
    const store = hasPersonalFile(inputs) || gitIsAtWork(folder) ? own : shared;
    writeLock(store, withPins(readLock(store), added, "replace"));
    readOwn();
  };
  return { path: shared.path, read, write, shared, own };
}

/** A copy of the inputs, whose reads do not count for the original. */
export function copyOfInputs({ allowed, isUnattended, seen, leavesOut }: Inputs): Inputs {
  const inputs = new Inputs(allowed, isUnattended);
  inputs.leavesOut = leavesOut;
  for (const [path, bytes] of seen) inputs.seen.set(path, bytes);
  return inputs;
}

function isPersonal(path: string): boolean {
  return [LOCAL_CONFIG_NAME, ...MISE_PERSONAL_FILES].some((name) => path.endsWith(`/${name}`));
}

export function hasPersonalFile({ seen }: Inputs): boolean {
  return [...seen].some(([path, bytes]) => bytes && isPersonal(path));
}

/** The files as a teammate has them: without a devshell.local.toml or mise.local.toml, also in an extended project. */
export function teammateInputs(own: Inputs = new Inputs()): Inputs {
  const inputs = copyOfInputs(own);
  inputs.leavesOut = isPersonal;
  for (const path of [...inputs.seen.keys()].filter(isPersonal)) inputs.seen.delete(path);
  return inputs;
}
