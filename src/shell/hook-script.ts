import { motdCall } from "./activation.ts";
import type { Dialect } from "./dialect.ts";
import { completionCalls, type Enterable, entryCalls } from "./entry.ts";
import { call, quote } from "./quote.ts";

/** Something that a shell can verify with builtins. */
export type Check =
  | { kind: "content"; path: string; bytes: Buffer }
  | { kind: "present" | "absent"; path: string }
  /** DEVSHELL_NIXPKGS has this value, or is unset where it is empty. */
  | { kind: "override"; value: string }
  /** Its time lies between those of `<stamp>.before` and `<stamp>.after`. Without a path: the hook's binary. */
  | { kind: "time"; path?: string; stamp: string };

/** What the hook should do in a project, and for how long that holds. */
export interface HookScript {
  atEveryPrompt: Check[];
  onEntry: Check[];
  /** Absent: stay out. A shell enters again only when the id differs. */
  entry?: { id: string; environment: Enterable; dotenvCode: string; usedFile: string };
  /** `stale`: not what the files say. `failed`: the same, and a shell that is inside keeps what it has. */
  health?: "stale" | "failed";
  notice?: string;
}

export interface HookSettings {
  binary: string;
  projectsFolder: string;
  build: string;
}

// Files' bytes need not be UTF-8, so scripts are put together as Latin-1: one character for each byte.
function bytesOf(text: string): string {
  return Buffer.from(text).toString("latin1");
}

function checkCalls(checks: readonly Check[]): string[] {
  const paths = (kind: "present" | "absent"): string[] => {
    const all = checks.flatMap((check) => (check.kind === kind ? [check.path] : []));
    return all.length > 0 ? [bytesOf(call(`_devshell_${kind}`, ...all))] : [];
  };
  const single = checks.flatMap((check) => {
    if (check.kind === "time") {
      return bytesOf(`_devshell_time_is ${check.path ? quote(check.path) : '"$_devshell_bin"'} ${quote(check.stamp)}`);
    }
    if (check.kind === "override") return bytesOf(call("_devshell_override_is", check.value));
    if (check.kind !== "content") return [];
    const parts = check.bytes.toString("latin1").split("\0");
    return call(parts.length > 1 ? "_devshell_parts_are" : "_devshell_file_is", bytesOf(check.path), ...parts);
  });
  // No word but our own functions' names, as the user may have an alias for any other.
  const calls = [...paths("present"), ...paths("absent"), ...single];
  return calls.length > 0 ? [calls.join(" &&\n")] : [];
}

export function renderHookScript(
  { atEveryPrompt, onEntry, entry, health, notice }: HookScript,
  dialect: Dialect,
): Buffer {
  const { defineFunction, assign } = dialect;
  const { environment } = entry ?? {};
  const greeting = environment?.activation
    ? motdCall(environment.activation)
    : environment && call("_devshell_greet_with_bash", ...environment.launcher);
  const actions = entry && [
    defineFunction("_devshell_greet", [greeting ?? ""]),
    defineFunction("_devshell_enter", [
      call("_devshell_touch", entry.usedFile),
      ...(entry.dotenvCode ? [assign("_ds_dotenv", quote(entry.dotenvCode))] : []),
      ...entryCalls(entry.environment, "_devshell_greet"),
    ]),
  ];
  const completions = environment ? completionCalls(environment.completions, dialect.name) : [];
  const definitions = [
    defineFunction("_devshell_fresh", checkCalls(atEveryPrompt)),
    defineFunction("_devshell_usable", checkCalls(onEntry)),
    ...[
      ...(actions ?? []),
      defineFunction("_devshell_equip", completions),
      call("_devshell_loaded", entry?.id ?? "", health ?? "", notice ?? ""),
    ].map(bytesOf),
  ];
  return Buffer.from(`${definitions.join("\n")}\n# whole\n`, "latin1");
}

export function hookSettings({ assign }: Dialect, { binary, projectsFolder, build }: HookSettings): string {
  const settings = { _devshell_bin: binary, _devshell_projects: projectsFolder, _devshell_build: build };
  return Object.entries(settings)
    .map(([name, value]) => `${assign(name, quote(value))}\n`)
    .join("");
}

/** What `devshell hook` prints. */
export function hookCode(dialect: Dialect, settings: HookSettings): string {
  return dialect.shield(hookSettings(dialect, settings) + dialect.runtime + dialect.hook);
}
