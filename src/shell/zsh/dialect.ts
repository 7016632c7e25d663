import type { Dialect } from "../dialect.ts";
import { posixSyntax } from "../posix.ts";
import checks from "./checks.zsh" with { type: "text" };
import direnv from "./direnv.zsh" with { type: "text" };
import find from "./find.zsh" with { type: "text" };
import hook from "./hook.zsh" with { type: "text" };
import install from "./install.zsh" with { type: "text" };
import mise from "./mise.zsh" with { type: "text" };
import { runtime } from "./runtime.ts";

// Unlike single quotes, this reads the same whether or not the user has set rc_quotes.
function dollarQuote(text: string): string {
  return `$'${text.replace(/['\\]/g, "\\$&")}'`;
}

export const zsh: Dialect = {
  ...posixSyntax,
  name: "zsh",
  runtime,
  hook: checks + find + direnv + mise + hook + install,
  isBetween: (path, before, after) => [`${path} -nt ${before}`, `${path} -ot ${after}`],
  setup: { line: 'eval "$(devshell hook zsh)"', file: ".zshrc" },
  // Functions defined under `emulate -c` get these options each time they run.
  shield: (code) => `\\builtin 'emulate' '-R' 'zsh' '-o' 'no_aliases' '-c' ${dollarQuote(code)}\n`,
};
