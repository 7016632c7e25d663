import type { Extra } from "../config/extra.ts";
import { gitExtras } from "./git/index.ts";
import { languageExtras } from "./languages/index.ts";
import { serviceExtras } from "./services/index.ts";

/** In the order in which they apply; an extra stands before those that it implies. */
export const EXTRAS: readonly Extra[] = [...languageExtras, ...serviceExtras, ...gitExtras];
