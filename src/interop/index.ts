import type { ForeignReaders } from "../config/documents.ts";
import type * as Implied from "./implied.ts";

/** Loaded on first use, as most projects with a TOML file need none of the readers. */
function readers(): typeof Implied {
  return require("./implied.ts");
}

export const FOREIGN_READERS: ForeignReaders = {
  implied: (folder, inputs) => readers().impliedConfig(folder, inputs),
  imported: (path, root, inputs) => readers().importedConfig(path, root, inputs),
};
