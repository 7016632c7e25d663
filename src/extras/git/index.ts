import type { Extra } from "../../config/extra.ts";

export const gitExtras: Extra[] = [];
