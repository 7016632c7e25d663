import { option, packageList, packageSchema, table, textList } from "../../config/schema/shapes.ts";
import { inLibraries, listedFolders, packagesInOption, prefix } from "./building-blocks.ts";
import { defineLanguage } from "./language.ts";

const MODULE_FOLDER = "lib/perl5/site_perl";

export const perl = defineLanguage({
  path: ["language", "perl"],
  description: "Perl, and modules on PERL5LIB.",
  project: {
    tool: { name: "perl", pluginNames: ["perl"], seriesLength: 2 },
    markers: ["cpanfile"],
    versionFiles: [".perl-version"],
  },
  // local::lib and perlbrew set these. Another Perl's compiled modules do not load.
  leftovers: ["PERL5LIB", "PERLLIB", "PERL_LOCAL_LIB_ROOT", "PERL_MB_OPT", "PERL_MM_OPT"],
  forListed({ listed, tool }) {
    const modules = tool ? listed.filter(({ name }) => /^perl\d*(Packages|\.pkgs)\./.test(name)) : [];
    return modules.length > 0 ? { env: [prefix("PERL5LIB", ...inLibraries(modules, MODULE_FOLDER))] } : undefined;
  },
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
          ...inLibraries(modules, MODULE_FOLDER),
        ),
      ],
    };
  },
});
