import { option, packageList, packageSchema, table, textList } from "../../config/schema/shapes.ts";
import { defineExtra, inLibraries, listedFolders, packagesInOption, prefix } from "./building-blocks.ts";

export const perl = defineExtra({
  path: ["language", "perl"],
  description: "Perl, and modules on PERL5LIB.",
  schema: table({
    package: option(packageSchema, "The Perl interpreter.", "perl"),
    extraPackages: option(packageList, "Modules such as `perlPackages.FileNext`, with their dependencies.", []),
    libraryPaths: option(textList, "Folders to put first on PERL5LIB; relative ones start at the project's root.", []),
  }),
  expand(options, context) {
    const modules = packagesInOption(context, "extraPackages", options.extraPackages);
    return {
      packages: [context.package(options.package, "package"), ...modules],
      env: [
        prefix(
          "PERL5LIB",
          ...listedFolders(context, "libraryPaths", options.libraryPaths),
          ...inLibraries(modules, "lib/perl5/site_perl"),
        ),
      ],
    };
  },
});
