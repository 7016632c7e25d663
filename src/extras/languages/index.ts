import type { Extra } from "../../config/extra.ts";
import { c } from "./c.ts";
import { elixir } from "./elixir.ts";
import { go } from "./go.ts";
import { hare } from "./hare.ts";
import { java } from "./java.ts";
import type { Language, LanguageTool } from "./language.ts";
import { locale } from "./locale.ts";
import { node } from "./node.ts";
import { perl } from "./perl.ts";
import { php } from "./php.ts";
import { python } from "./python.ts";
import { ruby } from "./ruby.ts";
import { rust } from "./rust.ts";

/** Ruby implies C, so it stands first. */
export const LANGUAGES: readonly Language[] = [ruby, c, elixir, go, hare, java, node, perl, php, python, rust];

export const languageExtras: Extra[] = [locale, ...LANGUAGES];

export const LANGUAGE_TOOLS: readonly LanguageTool[] = LANGUAGES.flatMap(({ project }) =>
  project ? project.tool : [],
);
