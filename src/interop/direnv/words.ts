// The words of an .envrc, as far as they can be known without running it.

import { text } from "../../config/model.ts";
import { joinText, parseAssignment, WordError, type WordPart } from "../../config/word.ts";

/** The ways to write the folder of the .envrc that bash would have to run. */
const OWN_FOLDER = /^"?(\$\((?:pwd(?: -[LP])?|(?:expand_path|realpath) \.)\)|`pwd`)"?$/;

/** Variables that are not exported. Null for one that a line which was not taken may have set. */
export type Locals = Map<string, WordPart[] | null>;

function resolved(parts: readonly WordPart[], locals: Locals): WordPart[] | undefined {
  const result: WordPart[] = [];
  for (const part of parts) {
    if (part.kind === "code") {
      if (!OWN_FOLDER.test(part.source)) return undefined;
      result.push({ kind: "root" });
    } else if (part.kind === "variable" && locals.has(part.name)) {
      const value = locals.get(part.name);
      if (!value || part.operator) return undefined;
      result.push(...value);
    } else if (part.kind === "variable" && part.operand) {
      const operand = resolved(part.operand, locals);
      if (!operand) return undefined;
      result.push({ ...part, operand });
    } else result.push(part);
  }
  return joinText(result);
}

/** Undefined where the word runs a command, or reads a variable that is not known. */
export function partsOf(word: string, locals: Locals): WordPart[] | undefined {
  try {
    return resolved(parseAssignment(word), locals);
  } catch (error) {
    if (error instanceof WordError) return undefined;
    throw error;
  }
}

/** An argument as plain text, with the project's folder as `.`. */
export function plainWord(word: string, locals: Locals): string | undefined {
  const texts = partsOf(word, locals)?.map((part) => (part.kind === "root" ? "." : part.kind === "text" && part.text));
  return texts?.every((each) => each !== false) ? texts.join("") : undefined;
}

/** The parts as they are written in a here-document. With `quote`, also between those quotes. */
export function written(parts: readonly WordPart[], quote = ""): string {
  const special = new RegExp(`[\\\\$\`${quote}]`, "g");
  const write = (part: WordPart): string => {
    if (part.kind === "text") return part.text.replace(special, "\\$&");
    if (part.kind !== "variable") return "${PWD}";
    return `\${${part.name}${part.operator ?? ""}${written(part.operand ?? [], quote)}}`;
  };
  return parts.map(write).join("");
}

/** A folder for `prefix`, where a relative one starts at the project's root. */
export function folderText(parts: readonly WordPart[]): string {
  const [first, second, ...rest] = parts;
  const isBelowRoot = first?.kind === "root" && second?.kind === "text" && /^\/[^/~]/.test(second.text);
  return written(isBelowRoot ? [text(second.text.slice(1)), ...rest] : parts);
}
