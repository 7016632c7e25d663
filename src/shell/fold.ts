// Works out before entry what does not depend on the user's variables, so that a shell has less to do.
import { normalize } from "node:path";
import type { EnvStep } from "../config/model.ts";
import type { WordPart } from "../config/word.ts";

/** A colon list with each relative folder taken from `root`, as the shells' `_devshell_add_folders` does it. */
export function absoluteFolders(list: string, root: string): string {
  const absolute = (folder: string): string => {
    if (folder === "" || folder.startsWith("/")) return folder;
    const [, dots = "", rest = ""] = /^((?:\.\.?\/)*)(.*)$/s.exec(`${folder}/`) ?? [];
    return (normalize(`${root}/${dots}`) + rest).slice(0, -1);
  };
  return list.split(":").map(absolute).filter(Boolean).join(":");
}

/** The values that the steps so far have fixed. */
export class KnownValues {
  private readonly values = new Map<string, string>();

  constructor(readonly root?: string) {}

  /** Undefined where only the entering shell can tell. */
  textOf(parts: readonly WordPart[]): string | undefined {
    const texts = parts.map((part) => {
      if (part.kind === "text") return part.text;
      if (part.kind === "root") return this.root;
      return part.kind === "variable" && !part.operator ? this.values.get(part.name) : undefined;
    });
    return texts.includes(undefined) ? undefined : texts.join("");
  }

  learn(step: EnvStep<WordPart[]>): void {
    const value = step.kind === "set" ? this.textOf(step.value) : undefined;
    if (value === undefined) this.values.delete(step.name);
    else this.values.set(step.name, value);
  }
}
