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
  /** Absent: stay out. A shell enters again only when the id differs; its part after the last `-` stands for `watch`. */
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

function conditions(check: Check): string[] {
  if (check.kind === "override") return [`"x$_ds_override" = ${quote(`x${check.value}`)}`];
  const path = check.path === undefined ? '"$_devshell_bin"' : quote(check.path);
  if (check.kind === "content") return [`-f ${path}`, `-r ${path}`];
  if (check.kind !== "time") return [`${check.kind === "absent" ? "! " : ""}-e ${path}`];
  const [before, after] = [quote(`${check.stamp}.before`), quote(`${check.stamp}.after`)];
  return [`-e ${path}`, `-e ${after}`, `! ${path} -nt ${after}`, `! ${path} -ot ${before}`];
}

/** Defines `name`. It uses no word but our own functions' names, as the user may have an alias for any other. */
function checkFunction(name: string, checks: readonly Check[], dialect: Dialect, usesLists: boolean): string[] {
  const files = checks.flatMap((check) =>
    check.kind === "content" ? [{ path: bytesOf(check.path), parts: check.bytes.toString("latin1").split("\0") }] : [],
  );
  const texts = usesLists ? files.filter(({ parts }) => parts.length === 1) : [];
  const commands = [
    ...(checks.length > 0 ? [bytesOf(dialect.allOf(checks.flatMap(conditions)))] : []),
    ...(texts.length > 0 ? ["_devshell_texts_hold"] : []),
    ...files
      .filter((file) => !usesLists || file.parts.length > 1)
      .map(({ path, parts }) => call("_devshell_parts_are", path, ...parts)),
  ];
  // Passing a file's text as an argument at every prompt would copy it twice more.
  const lists = [
    dialect.assignList(
      "_devshell_files",
      texts.map(({ path }) => quote(path)),
    ),
    dialect.assignList(
      "_devshell_texts",
      texts.map(({ parts }) => quote(parts.join(""))),
    ),
  ];
  return [
    ...(texts.length > 0 ? lists : []),
    dialect.defineFunction(name, commands.length > 0 ? [commands.join(" &&\n")] : []),
  ];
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
    ...checkFunction("_devshell_fresh", atEveryPrompt, dialect, true),
    ...checkFunction("_devshell_usable", onEntry, dialect, false),
    ...[
      ...(actions ?? []),
      defineFunction("_devshell_load_completions", completions),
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
