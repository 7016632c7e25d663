import type { Dialect } from "../dialect.ts";
import { quote } from "../quote.ts";
import checks from "./checks.fish" with { type: "text" };
import direnv from "./direnv.fish" with { type: "text" };
import entry from "./entry.fish" with { type: "text" };
import hook from "./hook.fish" with { type: "text" };
import runtime from "./runtime.fish" with { type: "text" };

export const fish: Dialect = {
  name: "fish",
  runtime: runtime + entry,
  hook: checks + direnv + hook,
  setup: { line: "devshell hook fish | source", file: ".config/fish/config.fish" },
  shield: (code) => `${code}\n`,
  defineFunction: (name, lines) => `function ${name}\n${lines.join("\n") || "true"}\nend`,
  assign: (name, word) => `set -g ${name} ${word}`,
  assignList: (name, words) => `set -g ${name} ${words.join(" ")}`,
  allOf: (conditions) => conditions.map((condition) => `test ${condition}`).join(" && "),
  exportVariable: (name, value) =>
    value === undefined ? `set -eg ${name}; true;` : `set -gx ${name} ${quote(value)};`,
};
