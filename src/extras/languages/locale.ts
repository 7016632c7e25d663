import { nonEmptyText, option, packageSchema, table } from "../../config/schema/shapes.ts";
import { defineExtra, inPackage, set } from "./building-blocks.ts";

export const locale = defineExtra({
  path: ["locale"],
  oldPaths: [["extra", "locale"]],
  description: "Locales for Nix's programs, and the project's language.",
  schema: table({
    lang: option(nonEmptyText, "Sets LANG and LC_ALL, such as `en_GB.UTF-8`."),
    package: option(packageSchema, "The package whose locale archive is used on Linux.", "glibcLocales"),
  }),
  expand({ lang, package: name }, context) {
    const locales = { platforms: ["linux"], ...context.package(name, "package") };
    return {
      env: [
        set("LOCALE_ARCHIVE", inPackage(locales, "lib/locale/locale-archive")),
        ...(lang === undefined ? [] : [set("LANG", lang), set("LC_ALL", lang)]),
      ],
    };
  },
});
