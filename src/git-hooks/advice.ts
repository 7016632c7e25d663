// Finds mistakes in the text of a git hook, such as a failure that would not stop the commit.

import { optionsOf } from "../config/extra.ts";
import { HOOK_KINDS, HOOK_NAMES } from "../extras/git/hook-names.ts";
import { gitHooks } from "../extras/git/hooks.ts";
import type { Project } from "../project/open.ts";
import type { Problem } from "../ui/errors.ts";

const HERE_DOCUMENT = /<<-?\s*['"]?(\w+)['"]?(.*)\n[\s\S]*?^\s*\1$/gm;
const NOT_CODE = /\\[\s\S]|'[^']*'|"(?:\\[\s\S]|[^"\\])*"|\$\([^()]*\)|(?<=^|\s)#.*/g;
const STOPS_AT_FAILURE = /(^|[\s;])set\s[^\n;]*(-\w*e|-\w*o errexit)|^\s*#!.*\s-\w*e/;
const KEYWORDS = /^((then|else|do|[{(])(\s+|$))+/;
/** Statements whose failure is dealt with, or is no verdict. */
const HARMLESS =
  /^(if|elif|fi|for|while|until|done|case|esac|echo|printf|cd|export|local|set|shopt|exit|return|trap|true|source|\.|:)(\s|$)|^[})]|^\w+=\S*$|^[\w-]+\s*\(\)|\|\||&&\s*(exit|return)\b/;

/** Whether a command can fail and leave the script's exit code at 0. This reads shell code only roughly. */
function ignoresFailure(text: string): boolean {
  if (/^\s*#!(?!.*\b(ba|da|z|k)?sh\b)/.test(text) || STOPS_AT_FAILURE.test(text)) return false;
  const statements = text
    .replace(HERE_DOCUMENT, "$2")
    .replace(NOT_CODE, (found) => (/^(#|\\\n)/.test(found) ? "" : "_"))
    .replace(/(&&|\|)\s*\n/g, "$1 ")
    .split(/[\n;]/)
    .map((statement) => statement.trim().replace(KEYWORDS, ""))
    .filter((statement) => statement && !/^(fi|done|esac|[})])$/.test(statement));
  const next = (index: number): string => statements[index + 1] ?? "";
  // The branches of a `case` or an `else` do not follow one another.
  const hasBranches = /\b(case|else|elif)\b/.test(text);
  const looksAtStatus = text.includes("$?");
  return !hasBranches && !looksAtStatus && statements.some((each, index) => !HARMLESS.test(each) && next(index));
}

/** Warnings that only `check` gives. */
export function gitHookAdvice({ config }: Project): Problem[] {
  const options = optionsOf(gitHooks, config);
  return HOOK_NAMES.filter((name) => !HOOK_KINDS[name].onlyNotifies && ignoresFailure(options?.[name]?.text ?? "")).map(
    (name) => ({
      message: `\`git.hooks.${name}.text\` has several commands, and only a failure of the last one stops git`,
      help: `start it with \`set -e\`, or make each command a job in [git.hooks.${name}.jobs]`,
    }),
  );
}
