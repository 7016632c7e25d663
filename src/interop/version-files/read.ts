// Files that hold just a language's version, such as .nvmrc.

import { basename } from "node:path";
import { LANGUAGES } from "../../extras/languages/index.ts";
import type { ProjectFiles } from "../../extras/languages/language.ts";
import type { ProjectFolder } from "../folder.ts";
import { wordLines } from "../mise/tool-names.ts";
import { emptyPart, type Part } from "../part.ts";

export const LANGUAGE_FILES: readonly ProjectFiles[] = LANGUAGES.flatMap(({ project }) => project || []);

/** nvm allows lines of KEY=VALUE, and pyenv several versions, also with colons between them. */
function versionsIn(text: string | undefined, { tool }: ProjectFiles): string[] {
  const lines = wordLines(text).filter((line) => !/^\w[^=]*=/.test(line.join("")));
  // RVM and chruby also read `ruby 3.2.2`.
  const words = lines.flatMap((line) => line.slice(line.length > 1 && line[0] === tool.name ? 1 : 0));
  return words.flatMap((word) => word.split(":"));
}

export function fromVersionFile(folder: ProjectFolder, file: string): Part {
  const part = emptyPart(file);
  const language = LANGUAGE_FILES.find(({ versionFiles }) => versionFiles.some((name) => name === basename(file)));
  if (!language) return { ...part, left: ["everything, as it belongs to no language that devshell knows"] };
  const [version, ...others] = versionsIn(folder.text(file), language);
  if (version !== "system") part.tools.push({ name: language.tool.name, version, file });
  if (others.length > 0) part.left.push(`${others.join(", ")}: only the first version is taken`);
  return part;
}
