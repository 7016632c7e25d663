import type { Dialect } from "./dialect.ts";
import { quote } from "./quote.ts";

/** The syntax that bash and zsh share. */
export const posixSyntax: Pick<
  Dialect,
  "defineFunction" | "assign" | "expand" | "assignList" | "allOf" | "exportVariable"
> = {
  defineFunction: (name, lines) => `${name}() {\n${lines.join("\n") || ":"}\n}`,
  assign: (name, word) => `${name}=${word}`,
  expand: (name) => `\${${name}-}`,
  assignList: (name, words) => `${name}=(${words.join(" ")})`,
  allOf: (conditions, absent) => `[[ ${[...conditions, ...absent.map((path) => `! -e ${path}`)].join(" && ")} ]]`,
  exportVariable: (name, value) => (value === undefined ? `unset ${name};` : `export ${name}=${quote(value)};`),
};
