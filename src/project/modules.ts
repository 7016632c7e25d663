import type { Documents } from "../config/documents.ts";
import type { Config } from "../config/model.ts";
import type { NixContext } from "../nix/context.ts";
import { UserError } from "../ui/errors.ts";

/**
 * Evaluates the imported Nix modules. Returns documents in which they are plain layers, and `modules` is empty.
 * `contextFor` gives the context of a config, such as the one that the TOML files alone make.
 */
export async function withModules(
  documents: Documents,
  _contextFor: (config: Config) => NixContext,
): Promise<Documents> {
  throw new UserError({ message: "Nix modules are not supported yet", origin: documents.modules[0]?.origin });
}
