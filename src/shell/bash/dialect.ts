import type { Dialect } from "../dialect.ts";
import { posixSyntax } from "../posix.ts";
import checks from "./checks.bash" with { type: "text" };
import direnv from "./direnv.bash" with { type: "text" };
import find from "./find.bash" with { type: "text" };
import hook from "./hook.bash" with { type: "text" };
import install from "./install.bash" with { type: "text" };
import mise from "./mise.bash" with { type: "text" };
import { runtime } from "./runtime.ts";

/** Bash expands aliases while it reads a definition. The backslashes keep them off these very lines. */
export const SUSPEND_ALIASES =
  "if \\shopt -q expand_aliases; then _ds_aliases=1; else _ds_aliases=; fi; \\shopt -u expand_aliases";

export const bash: Dialect = {
  ...posixSyntax,
  name: "bash",
  runtime,
  hook: checks + find + direnv + mise + hook + install,
  // Negated, as bash 3.2 sees only seconds and so finds the three times equal.
  isBetween: (path, before, after) => [`! ${path} -ot ${before}`, `! ${path} -nt ${after}`],
  setup: { line: 'eval "$(devshell hook bash)"', file: ".bashrc" },
  shield: (code) => `${SUSPEND_ALIASES}\n${code}\n[[ ! $_ds_aliases ]] || shopt -s expand_aliases\n`,
};
