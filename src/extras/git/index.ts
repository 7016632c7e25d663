import type { Extra } from "../../config/extra.ts";
import { gitHooks } from "./hooks.ts";

export const gitExtras: Extra[] = [gitHooks];
