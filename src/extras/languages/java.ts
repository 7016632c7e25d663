import { option, packageSchema, table } from "../../config/schema/shapes.ts";
import { inPackage, set } from "./building-blocks.ts";
import { defineLanguage, leadingNumber, type ReadFile, type Setup } from "./language.ts";

function setup(read: ReadFile): Setup {
  const has = (...names: string[]): boolean => names.some((name) => read(name) !== undefined);
  // A wrapper script fetches the version that the project wants.
  const maven = has("pom.xml") && !has("mvnw") ? ["maven"] : [];
  return { packages: [...maven, ...(has("build.gradle", "build.gradle.kts") && !has("gradlew") ? ["gradle"] : [])] };
}

export const java = defineLanguage({
  path: ["language", "java"],
  description: "A Java development kit, with `JAVA_HOME`.",
  project: {
    tool: {
      name: "jdk",
      pluginNames: ["java"],
      otherBuilds: ["corretto", "openjdk", "temurin-bin", "zulu"],
      seriesAttribute: /^(?:open)?jdk(\d*)$/,
      seriesLength: 1,
      // As in `temurin-17.0.2+8` and `openjdk64-11`. Java 8 is also spelt 1.8.
      versionNumber: (written) => leadingNumber(written.replace(/^([a-z][a-z\d]*-)*[a-z]*(1\.(?=8))?/i, "")),
      build: {
        of: (written) => (/graal/.test(written) ? "graalvmPackages.graalvm-ce" : undefined),
        names: /^graalvmPackages\.graalvm-ce$/,
      },
    },
    markers: ["pom.xml", "build.gradle", "build.gradle.kts", "settings.gradle", "settings.gradle.kts"],
    versionFiles: [".java-version"],
    setup,
  },
  leftovers: ["JAVA_HOME", "JDK_HOME", "JRE_HOME", "JAVACMD", "M2_HOME", "MAVEN_HOME"],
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
