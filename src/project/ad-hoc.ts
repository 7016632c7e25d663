import type { Entry } from "../environment/launch.ts";
import { UserError } from "../ui/errors.ts";
import type { ProjectOptions } from "./selection.ts";

/** The entry for `-p`. */
export async function adHocEntry(_names: string[], _options: ProjectOptions): Promise<Entry> {
  throw new UserError({ message: "-p is not supported yet" });
}
