import { option, packageList, packageSchema, table, textList } from "../../config/schema/shapes.ts";
import { inLibraries, inPackage, listedFolders, packagesInOption, prefix, set } from "./building-blocks.ts";
import { defineLanguage } from "./language.ts";

export const hare = defineLanguage({
  path: ["language", "hare"],
  description: "The Hare toolchain, and libraries on HAREPATH.",
  project: false,
  leftovers: [],
  schema: table({
    package: option(packageSchema, "The Hare toolchain, with its standard library.", "hare"),
    thirdPartyLibs: option(packageList, "Libraries such as `hareThirdParty.hare-json`, with their dependencies.", []),
    vendoredLibs: option(textList, "Folders to put first on HAREPATH; relative ones start at the project's root.", []),
  }),
  expand(options, context) {
    const toolchain = context.package(options.package, "package");
    return {
      packages: [toolchain],
      env: [
        set("HAREPATH", inPackage(toolchain, "src/hare/stdlib")),
        prefix(
          "HAREPATH",
          ...listedFolders(context, "vendoredLibs", options.vendoredLibs),
          ...inLibraries(packagesInOption(context, "thirdPartyLibs", options.thirdPartyLibs), "src/hare/third-party"),
        ),
      ],
    };
  },
});
