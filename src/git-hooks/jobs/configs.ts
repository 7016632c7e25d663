// Tells a fixer's config from a draft among the sources that its pattern matches.
import { dirname, join } from "node:path";
import { unlessFaulty } from "../../ui/errors.ts";
import { pathIn, type RawPath, versionAt } from "./work-tree.ts";

const CONFIG_NAME = /(^|\/)\.|conf|\.(toml|json[c5]?|ya?ml|ini|cfg)$/;
/** Configs that can load a source, such as `eslint.config.js` and `.prettierrc`. */
const LOADER_NAME = /(\.config\.[cm]?[jt]s|(^|\/)\.[\w-]+rc(\.\w+)?)$/;
const RELATIVE_PATH = /(?<=["'`\s])\.\.?\/[^"'`\s]+/g;
/** A module may be named without its ending, or by its folder. */
const moduleOf = (path: RawPath): string => path.replace(/(\/index)?\.[cm]?[jt]s$|\/$/, "");

/** The `sources` that are named like a config, or that a config among the user's `files` loads, also through others. */
export function configsAmong(sources: RawPath[], top: string, files: RawPath[]): RawPath[] {
  const loaded = new Set(sources.length > 0 ? files.filter((file) => LOADER_NAME.test(file)) : []);
  const modules = Map.groupBy(loaded.size > 0 ? files : [], moduleOf);
  for (const file of loaded) {
    const text = unlessFaulty(() => versionAt(pathIn(top, file)))?.content.toString("latin1");
    for (const path of text?.match(RELATIVE_PATH) ?? [])
      for (const found of modules.get(moduleOf(join(dirname(file), path))) ?? []) loaded.add(found);
  }
  return sources.filter((file) => CONFIG_NAME.test(file) || loaded.has(file));
}
