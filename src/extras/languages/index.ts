import type { Extra } from "../../config/extra.ts";

export const languageExtras: Extra[] = [];
