import type { Dialect } from "../dialect.ts";
import { quote } from "../quote.ts";
import checks from "./checks.fish" with { type: "text" };
import direnv from "./direnv.fish" with { type: "text" };
import find from "./find.fish" with { type: "text" };
import hook from "./hook.fish" with { type: "text" };
import install from "./install.fish" with { type: "text" };
import mise from "./mise.fish" with { type: "text" };
import { runtime } from "./runtime.ts";

export const fish: Dialect = {
  name: "fish",
  runtime,
  hook: checks + find + direnv + mise + hook + install,
  isBetween: (path, before, after) => [`${path} -nt ${before}`, `${path} -ot ${after}`],
  setup: { line: "devshell hook fish | source", file: ".config/fish/config.fish" },
  shield: (code) => `${code}\n`,
  defineFunction: (name, lines) => `function ${name}\n${lines.join("\n") || "true"}\nend`,
  assign: (name, word) => `set -g ${name} ${word}`,
  expand: (name) => `$${name}`,
  assignList: (name, words) => `set -g ${name} ${words.join(" ")}`,
  allOf: (conditions, absent) =>
    [
      ...(conditions.length > 0 ? [`test ${conditions.join(" -a ")}`] : []),
      ...(absent.length > 0 ? [`not path is -- ${absent.join(" ")}`] : []),
    ].join(" && "),
  exportVariable: (name, value) =>
    value === undefined ? `set -eg ${name}; true;` : `set -gx ${name} ${quote(value)};`,
};
