import * as v from "valibot";
import { type PackageRef, text } from "../../config/model.ts";
import { option, packageSchema, table } from "../../config/schema/shapes.ts";
import { inEnvironment, inPackage, prefix } from "./building-blocks.ts";
import { defineLanguage, leadingNumber, type ReadFile, type Setup } from "./language.ts";

/** These hook into the engine, and PHP refuses to load them as plain extensions. */
const ZEND_EXTENSIONS = ["xdebug", "opcache"];

/** The version that Composer is told to resolve for. The one in `require` is only the least. */
function platformVersion(read: ReadFile): string | undefined {
  return /"platform"\s*:\s*\{[^}]*"php"\s*:\s*"(\d+\.\d+)/.exec(read("composer.json") ?? "")?.[1];
}

function setup(read: ReadFile): Setup {
  const install = { text: "composer install", inputs: ["composer.lock"], creates: ["vendor"], packages: ["php"] };
  return { covers: "composer", install: read("composer.lock") === undefined ? undefined : install };
}

function loadingLine(name: string): string {
  // PHP fills in the variable itself.
  return `${ZEND_EXTENSIONS.includes(name) ? "zend_" : ""}extension="\${DEVSHELL_DIR}/lib/php/extensions/${name}.so"`;
}

export const php = defineLanguage({
  path: ["language", "php"],
  description: "PHP and Composer, with `vendor/bin` on PATH.",
  project: {
    tool: {
      name: "php",
      pluginNames: ["php"],
      seriesAttribute: /^php(\d)(\d+)$/,
      seriesLength: 2,
      versionNumber: (written) => leadingNumber(written.replace(/^(v|php[-@]?)/, "")),
    },
    markers: ["composer.json"],
    versionFiles: [".php-version"],
    markerVersion: platformVersion,
    setup,
  },
  // Herd and phpbrew set these. Nix's PHP would then load another PHP's extensions in place of its own.
  leftovers: ["PHPRC", "PHP_INI_SCAN_DIR"],
  schema: table({
    package: option(packageSchema, "The PHP interpreter, such as `php@8.3`.", "php"),
    extensions: option(
      v.array(v.pipe(v.string(), v.regex(/^\w+$/, "a name such as `redis`"))),
      "Extensions beyond those that `php -m` lists, such as `redis` or `xdebug`.",
      [],
    ),
    ini: option(v.string(), "Lines for php.ini.", ""),
  }),
  expand(options, context) {
    const interpreter = context.package(options.package, "package");
    const extensions = options.extensions.map(
      (name, index): PackageRef => ({
        ...interpreter,
        within: ["extensions", name],
        origin: context.origin("extensions", index),
      }),
    );
    return {
      packages: [interpreter, { ...interpreter, within: ["packages", "composer"] }, ...extensions],
      env: [
        // The first folder has the file that loads the usual extensions.
        prefix("PHP_INI_SCAN_DIR", inPackage(interpreter, "lib"), inEnvironment(".devshell/php")),
        prefix("PATH", [text("vendor/bin")]),
      ],
      files: [
        { path: "php/devshell.ini", text: `${[...options.extensions.map(loadingLine), options.ini].join("\n")}\n` },
      ],
    };
  },
});
