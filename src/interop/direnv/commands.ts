// What each command of an .envrc adds to the config.

import { basename, dirname, join, normalize, relative, resolve } from "node:path";
import { fixedValue } from "../../config/dotenv/expand.ts";
import { MAX_VALUE_BYTES, variableNameProblem } from "../../config/env.ts";
import { CONFIG_NAME, ENVRC_NAME, foldersUpFrom, refuseForeignFile, SHELL_NIX_NAME } from "../../config/find.ts";
import type { Inputs } from "../../config/inputs.ts";
import {
  emptyTable,
  fromPlain,
  itemsOf,
  mergeTables,
  nodeAt,
  type PlainTable,
  type TableNode,
} from "../../config/tree.ts";
import type { WordPart } from "../../config/word.ts";
import { statIfPresent } from "../../host/files.ts";
import type { Origin } from "../../ui/errors.ts";
import { ProjectFolder } from "../folder.ts";
import { MANAGERS } from "../managers.ts";
import { useFlake, useNix } from "./use.ts";
import { folderText, type Locals, partsOf, plainWord, written } from "./words.ts";

/** They set up direnv or bash, and devshell has no use for them. */
const NEEDLESS =
  /^(:|true|(un)?strict_env|direnv_version|nix_direnv_(version|disallow_fallback)|set( [-+]\w+| pipefail)+)$/;
const OWN_EXPORT = /^eval "?\$\(devshell export( bash)?\)"?$/;
const ASSIGNMENT = /^([A-Za-z_]\w*)=(.*)$/s;

export class EnvrcConfig {
  layer: TableNode;
  readonly locals: Locals = new Map();
  /** It loads a Nix shell, or another project. */
  loadsSomething = false;
  /** It loads the environment of a tool such as devbox, whose files the folder has. */
  loadsTool = false;
  private readonly folder: string;
  /** The variables so far whose values are plain text. */
  private readonly fixed = new Map<string, string>();
  private lastExported?: string;

  constructor(
    private origin: Origin,
    private readonly inputs: Inputs,
  ) {
    this.layer = emptyTable(origin);
    this.folder = dirname(origin.file);
  }

  private add(table: PlainTable): true {
    this.layer = mergeTables(this.layer, fromPlain(table, this.origin) as TableNode);
    return true;
  }

  private exportValue(name: string, value: WordPart[]): void {
    const fixed = fixedValue(value);
    this.locals.delete(name);
    this.lastExported = name;
    if (fixed === undefined) this.fixed.delete(name);
    else this.fixed.set(name, fixed);
    this.add({ env: [fixed === undefined ? { name, eval: `"${written(value, '"')}"` } : { name, value: fixed }] });
  }

  private assign(words: string[], isExport: boolean): boolean {
    const assignments = words.map((word) => {
      const [, name = word, source] = ASSIGNMENT.exec(word) ?? [];
      const inherited: WordPart[] = [{ kind: "variable", name }];
      const value =
        source === undefined
          ? this.locals.has(name)
            ? this.locals.get(name)
            : inherited
          : partsOf(source, this.locals);
      const hidesPrograms = name === "PATH" && value && fixedValue(value) !== undefined;
      const isUsable =
        value && !hidesPrograms && !variableNameProblem(name) && written(value).length < MAX_VALUE_BYTES / 4;
      return isUsable ? { name, value, isKept: value === inherited } : undefined;
    });
    if (assignments.includes(undefined)) return false;
    for (const { name, value } of assignments.flatMap((each) => (each && !each.isKept ? each : []))) {
      // Assigning to a variable that is exported already changes it for programs too.
      if (isExport || name === "PATH" || this.fixed.has(name)) this.exportValue(name, value);
      else this.locals.set(name, value);
    }
    return true;
  }

  private unset(names: string[]): boolean {
    if (names.some((name) => variableNameProblem(name))) return false;
    for (const name of names) for (const known of [this.fixed, this.locals]) known.delete(name);
    return this.add({ env: names.map((name) => ({ name, unset: true })) });
  }

  private addFolders(name: string, words: string[]): boolean {
    const folders = words.flatMap((word) => {
      const parts = /[*?[]/.test(word) ? undefined : partsOf(word, this.locals);
      return parts ? [folderText(parts)] : [];
    });
    if (folders.length === 0 || folders.length < words.length || variableNameProblem(name)) return false;
    this.fixed.delete(name);
    return this.add({ env: [{ name, prefix: folders.length === 1 ? (folders[0] ?? "") : folders }] });
  }

  private use(kind: string | undefined, args: string[]): boolean {
    const usualFile = (): string =>
      this.inputs.read(join(this.folder, SHELL_NIX_NAME)) ? SHELL_NIX_NAME : "default.nix";
    const table = kind === "flake" ? useFlake(args) : kind === "nix" ? useNix(args, usualFile) : undefined;
    if (!table || (table.from && nodeAt(this.layer, "from"))) return false;
    this.loadsSomething = true;
    this.add(table);
    if (table.from && this.fixed.size > 0) this.setBeforeShell();
    return true;
  }

  /** The shell sees the plain variables so far, and may change them. `env` keeps them only where order needs it. */
  private setBeforeShell(): void {
    this.add({ from: { env: Object.fromEntries(this.fixed) } });
    const steps = itemsOf(nodeAt(this.layer, "env"));
    const isPlain = steps.every((step) => nodeAt(step, "value")) && !nodeAt(this.layer, "devshell", "dotenv");
    if (!isPlain || nodeAt(this.layer, "extends")) return;
    this.layer.entries.delete("env");
    this.lastExported = undefined;
  }

  private dotenv([path = ".env", ...rest]: string[]): boolean {
    if (rest.length > 0 || !path || /[*?[]/.test(path)) return false;
    const file = normalize(/(^|\/)\.{0,2}$/.test(path) ? `${path}/.env` : path);
    return this.add({ devshell: { dotenv: [this.lastExported ? { file, after: this.lastExported } : file] } });
  }

  private watch(paths: string[]): boolean {
    // The config is watched anyway, and naming it would make each edit of it start Nix.
    const watch = paths.filter((path) => path && basename(path) !== CONFIG_NAME).map((path) => normalize(path));
    return watch.length === 0 || this.add({ devshell: { watch } });
  }

  private sourceUp([name = ENVRC_NAME]: string[], mustExist: boolean): boolean {
    if (name !== ENVRC_NAME || nodeAt(this.layer, "extends")) return false;
    const above = foldersUpFrom(this.folder).slice(1);
    const parent = above.find((folder) =>
      [ENVRC_NAME, CONFIG_NAME].some((file) => this.inputs.read(join(folder, file))),
    );
    if (!parent) return !mustExist;
    for (const file of [ENVRC_NAME, CONFIG_NAME].map((each) => join(parent, each)))
      if (this.inputs.read(file)) refuseForeignFile(file, parent);
    this.loadsSomething = true;
    return this.add({ extends: relative(this.folder, parent) });
  }

  private loadTool(whole: string): boolean {
    const [, start, envFile, end] = /^(eval \$\(devbox .*) --env-file[ =]([\w./-]+)(.*)$/.exec(whole) ?? [];
    const line = envFile ? `${start}${end}` : whole;
    const folder = new ProjectFolder(this.folder, this.inputs);
    if (!MANAGERS.some(({ loader, files }) => loader.test(line) && files.some((name) => folder.has(name))))
      return false;
    this.loadsSomething = this.loadsTool = true;
    return !envFile || this.dotenv([envFile]);
  }

  /** Such a file may hold secrets, so it is never read, and thus never copied into a trust record. */
  private isAbsent(name: string): boolean {
    const path = resolve(this.folder, name);
    this.inputs.watched.set(path, "presence");
    return !statIfPresent(path);
  }

  /** False if the command is not understood, in which case it has added nothing. */
  take(words: string[], origin: Origin): boolean {
    this.origin = origin;
    const [name = "", ...rest] = words;
    const line = words.join(" ");
    if (NEEDLESS.test(name) || NEEDLESS.test(line) || OWN_EXPORT.test(line)) return true;
    if (this.loadTool(line.replace(/["']/g, ""))) return true;
    if (name === "source_url") return /nix-direnv/.test(line);
    if (name === "export") return this.assign(rest, true);
    if (words.every((word) => ASSIGNMENT.test(word))) return this.assign(words, false);
    if (name === "PATH_add") return this.addFolders("PATH", rest);
    if (name === "path_add") return this.addFolders(rest[0] ?? "", rest.slice(1));
    const args = rest.flatMap((word) => (/^(\d*[<>]|&>)/.test(word) ? [] : (plainWord(word, this.locals) ?? null)));
    if (!args.every((word) => word !== null)) return false;
    if (name === "use") return this.use(args[0], args.slice(1));
    if (name === "use_flake" || name === "use_nix") return this.use(name.slice("use_".length), args);
    if (name === "dotenv" || name === "dotenv_if_exists") return this.dotenv(args);
    if (/^((nix_direnv_)?watch_file|watch_dir)$/.test(name)) return this.watch(args);
    if (name === "source_up" || name === "source_up_if_exists") return this.sourceUp(args, name === "source_up");
    if (name === "source_env_if_exists" && args.length === 1) return this.isAbsent(args[0] ?? "");
    if (name === "unset") return this.unset(args);
    return name === "nix_direnv_manual_reload" && this.add({ devshell: { reload: "manual" } });
  }
}
