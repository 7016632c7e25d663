import { cachePath } from "../cache/layout.ts";
import { isRooted } from "../cache/roots.ts";
import { markUsed } from "../cache/usage.ts";
import { baseEnvironment, currentSystem } from "../host/environment.ts";
import { readCachedJson, statIfPresent, writeAtomically } from "../host/files.ts";
import { hashBytes, hashData } from "../host/hash.ts";
import { locate } from "../nix/flake/location.ts";
import { parseFlakeReference } from "../nix/flake/reference.ts";
import { type Observation, Observer } from "../nix/inputs/observations.ts";
import { storeFolder } from "../nix/run/process.ts";
import type { NixSettings } from "../nix/run/user-settings.ts";
import { unlessFaulty } from "../ui/errors.ts";
import { BUILD_ID } from "../version.ts";
import { type DevelopRequest, type DevelopShell, namesFlake } from "./request.ts";

interface Variant {
  shell: DevelopShell;
  /** Absent where the evaluation's inputs are not all known. */
  observations?: Observation[];
  /** Of the shell's files, by which a damaged one is noticed. */
  sizes: (number | undefined)[];
}

const MAX_VARIANTS = 8;
const ONLY_CHANGE_OUTPUT = new Set(["print-build-logs", "no-warn-dirty"]);

/** Writes a file of the "shells" area under the hash of its text. */
export function storeShellFile(text: string, extension: "bash" | "json"): string {
  const file = cachePath("shells", `${hashBytes(text)}.${extension}`);
  writeAtomically(file, text);
  return file;
}

function identity(request: DevelopRequest): unknown {
  const { installable = "." } = request;
  const flags = request.flags.filter(([name]) => !ONLY_CHANGE_OUTPUT.has(name));
  const cwd = process.cwd();
  if (!namesFlake(request)) return [installable, flags, cwd, baseEnvironment().NIX_PATH];
  const location = locate(installable, cwd);
  const { source: reference, fragment: attribute = "" } = parseFlakeReference(installable);
  // The same flake is the same shell from any folder, unless a flag may hold a relative path.
  const isPlace = location.kind === "local" || location.kind === "store";
  return [isPlace ? [location, reference.split("?")[1], attribute] : installable, flags, flags.length > 0 && cwd];
}

/** The shells that one command line has given. It keeps several, so that going back to a branch finds its own. */
export class DevelopCache {
  readonly file: string;

  constructor(request: DevelopRequest, settings: NixSettings) {
    const key = [BUILD_ID, storeFolder(), currentSystem(), settings, identity(request)];
    this.file = cachePath("shells", `${hashData(key)}.json`);
  }

  private variants(): Variant[] {
    return (readCachedJson<Variant[]>(this.file) ?? []).filter(
      ({ shell, sizes }) =>
        shell.roots.every(isRooted) && shell.files.every((file, index) => statIfPresent(file)?.size === sizes[index]),
    );
  }

  /** The shell whose inputs are unchanged. */
  get(): DevelopShell | undefined {
    const observer = new Observer();
    const variants = this.variants();
    const found = variants.find(({ observations }) => observations?.every((each) => observer.holds(each)));
    if (!found) return undefined;
    if (observer.restamped) unlessFaulty(() => this.save([found, ...variants.filter((variant) => variant !== found)]));
    markUsed(this.file, ...found.shell.files);
    return found.shell;
  }

  /** An earlier result for the same environment, whatever it was evaluated from. */
  withStorePath(storePath: string): DevelopShell | undefined {
    return this.variants().find(({ shell }) => shell.storePath === storePath)?.shell;
  }

  put(shell: DevelopShell, observations: Observation[] | undefined): void {
    const sizes = shell.files.map((file) => statIfPresent(file)?.size);
    // A variant that still holds is what this evaluation was meant to replace.
    const observer = new Observer();
    const others = this.variants().filter((other) => other.observations?.some((each) => !observer.holds(each)));
    this.save([{ shell, observations, sizes }, ...others]);
  }

  private save(variants: Variant[]): void {
    writeAtomically(this.file, JSON.stringify(variants.slice(0, MAX_VARIANTS)));
  }
}
