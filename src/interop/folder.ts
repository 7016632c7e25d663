import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { decodeText } from "../config/decode.ts";
import { Inputs } from "../config/inputs.ts";
import { parseToml } from "../config/toml.ts";
import { type PlainTable, toPlain } from "../config/tree.ts";
import type { ReadFile } from "../extras/languages/language.ts";
import { isInside, statIfPresent } from "../host/files.ts";
import { UserError, unlessFaulty } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";
import { fieldsOf } from "./part.ts";

/** A project's folder as the readers see it. What they read from it is watched, and covered by trust. */
export class ProjectFolder {
  constructor(
    readonly path: string,
    private readonly inputs: Inputs = new Inputs(),
  ) {}

  /**
   * Whether the file is there, without watching for it. The hook tests every watched path at each prompt, and the
   * other tools have dozens of places. A file that the allowed version does not know is no part of that version.
   */
  has(name: string): boolean {
    const path = join(this.path, name);
    if (this.inputs.leavesOut?.(path)) return false;
    return this.inputs.allowed ? !!this.inputs.allowed.get(path) : !!statIfPresent(path)?.isFile();
  }

  /** Reads the file, or else watches for it. */
  bytes(name: string): Buffer | undefined {
    const path = join(this.path, name);
    const { allowed } = this.inputs;
    return (allowed ? allowed.has(path) : !statIfPresent(path)?.isDirectory()) ? this.inputs.read(path) : undefined;
  }

  text(name: string): string | undefined {
    const bytes = this.bytes(name);
    return bytes && decodeText(join(this.path, name), bytes);
  }

  /** For files that are only signs of what a project uses. One that is too large or unreadable counts as empty. */
  readonly peek: ReadFile = (name) =>
    statIfPresent(join(this.path, name)) && (unlessFaulty(() => new ProjectFolder(this.path).text(name)) ?? "");

  toml(name: string): PlainTable {
    return toPlain(parseToml(join(this.path, name), this.text(name) ?? "")) as PlainTable;
  }

  /** JSON, with or without comments. A lock file can be larger than `text` allows. */
  json(name: string): Record<string, unknown> {
    const bytes = this.bytes(name);
    try {
      return bytes ? fieldsOf(Bun.JSONC.parse(new TextDecoder("utf-8", { fatal: true }).decode(bytes))) : {};
    } catch (error) {
      throw new UserError({
        message: `${this.shown(name)} is not valid JSON in UTF-8`,
        detail: error instanceof Error ? error.message : undefined,
        help: "mend it, or restore it from git",
      });
    }
  }

  /** The files at any depth below a folder, sorted. `onlyPrograms` leaves out those that are not executable. */
  filesIn(name: string, onlyPrograms = false): string[] {
    const [top, { allowed, watched }] = [join(this.path, name), this.inputs];
    if (!allowed && !statIfPresent(top)?.isDirectory()) return [];
    const paths = allowed
      ? [...allowed].flatMap(([path, bytes]) => (bytes && isInside(top, path) ? path : []))
      : readdirSync(top, { recursive: true, encoding: "utf8" })
          .map((file) => join(top, file))
          .filter((path) => {
            const stats = statIfPresent(path);
            return stats?.isFile() && (!onlyPrograms || stats.mode & 0o111);
          });
    for (const path of paths) watched.set(dirname(path), "time");
    return paths.map((path) => join(name, path.slice(top.length))).sort();
  }

  /** The names on the disk. They may be told to the user, but must decide nothing. */
  listing(name = "."): string[] {
    return unlessFaulty(() => readdirSync(join(this.path, name)).sort()) ?? [];
  }

  shown(name: string): string {
    return displayPath(join(this.path, name));
  }
}
