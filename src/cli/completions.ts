import { SHELL_NAMES } from "../shell/dialect.ts";
import { write } from "../ui/output.ts";
import { oneOf } from "./arguments.ts";
import type { Subcommand } from "./command.ts";
import bash from "./completion/script.bash" with { type: "text" };
import fish from "./completion/script.fish" with { type: "text" };
import zsh from "./completion/script.zsh" with { type: "text" };

export const command: Subcommand = {
  usage: SHELL_NAMES.join("|"),
  details:
    "Tab then completes devshell's commands and flags, and the project's commands, groups and shells.\nIt runs none of the project's code.",
  example: [
    'eval "$(devshell completions bash)"  # in ~/.bashrc',
    'eval "$(devshell completions zsh)"   # in ~/.zshrc',
    "devshell completions fish | source   # in ~/.config/fish/config.fish",
  ].join("\n"),
  arity: [1, 1],
  run: ({ args: [shell = ""] }) => write(1, { bash, zsh, fish }[oneOf(shell, SHELL_NAMES, "shell")]),
};
