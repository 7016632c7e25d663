import type { Extra } from "../../config/extra.ts";
import { serviceGroups } from "./groups.ts";
import { postgres } from "./postgres.ts";
import { redis } from "./redis.ts";

export const serviceExtras: Extra[] = [postgres, redis, serviceGroups];
