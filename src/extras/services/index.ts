import type { Extra } from "../../config/extra.ts";
import { serviceGroups } from "./groups.ts";
import { postgres } from "./postgres.ts";

export const serviceExtras: Extra[] = [postgres, serviceGroups];
