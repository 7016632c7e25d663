import { SHELL_NAMES } from "../shell/dialect.ts";
import { escapeControls, print } from "../ui/output.ts";
import { oneOf } from "./arguments.ts";
import type { Listing, Subcommand } from "./command.ts";
import { suggest } from "./completion/suggest.ts";
import { forBash, readLine } from "./completion/words.ts";

export const completing = (commands: Record<string, Listing>, defaultCommand: string): Subcommand => ({
  usage: "SHELL LINE [TAIL]",
  details:
    "Answers a Tab. The first line is `names`, or what the shell should complete by itself; the names follow.\nTAIL is the part of the last word that bash replaces.",
  example: "devshell complete fish 'devshell ru'",
  arity: [2, 3],
  endsAtFirstWord: true,
  async run({ args: [given = "", text = "", tail = ""] }) {
    const shell = oneOf(given, SHELL_NAMES, "shell");
    const line = readLine(text);
    const { candidates, otherwise } = await suggest(line, { commands, defaultCommand });
    const rows = candidates.flatMap(([name, description]) => {
      if (shell === "bash") return forBash(name, line, tail) ?? [];
      const remark = escapeControls(description ?? "").replace(/\s+/g, " ");
      if (shell === "zsh") return [name.replace(/[\\:]/g, "\\$&"), remark].filter(Boolean).join(":");
      return [name, remark].filter(Boolean).join("\t");
    });
    print([(rows.length === 0 && otherwise) || "names", ...rows].join("\n"));
  },
});
