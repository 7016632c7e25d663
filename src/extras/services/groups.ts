import type { Extra } from "../../config/extra.ts";
import { type GroupsOptions, groupsSchema } from "./group-schema.ts";

export const serviceGroups: Extra<GroupsOptions> = {
  path: ["serviceGroups"],
  description: "Groups of long-running programs, each with the commands `NAME:start` and `NAME:stop`.",
  schema: groupsSchema,
  expand: () => ({}),
};
