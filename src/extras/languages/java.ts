import { option, packageSchema, table } from "../../config/schema/shapes.ts";
import { defineExtra, inPackage, set } from "./building-blocks.ts";

export const java = defineExtra({
  path: ["language", "java"],
  description: "A Java development kit, with `JAVA_HOME`.",
  schema: table({ package: option(packageSchema, "The JDK, such as `jdk@17`.", "jdk") }),
  expand(options, context) {
    const jdk = context.package(options.package, "package");
    return {
      packages: [jdk],
      // OpenJDK on Linux keeps its home in a subfolder. A path with a `*` counts only where it exists.
      env: [set("JAVA_HOME", inPackage(jdk)), set("JAVA_HOME", inPackage(jdk, "lib/openjdk*"))],
    };
  },
});
