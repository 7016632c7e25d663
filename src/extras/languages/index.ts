import type { Extra } from "../../config/extra.ts";
import { c } from "./c.ts";
import { go } from "./go.ts";
import { hare } from "./hare.ts";
import { java } from "./java.ts";
import { locale } from "./locale.ts";
import { node } from "./node.ts";
import { perl } from "./perl.ts";
import { python } from "./python.ts";
import { ruby } from "./ruby.ts";
import { rust } from "./rust.ts";

/** Ruby implies C, so it stands first. */
export const languageExtras: Extra[] = [locale, ruby, c, go, hare, java, node, perl, python, rust];
