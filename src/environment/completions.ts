import { readdirSync } from "node:fs";
import { readIfPresent, statIfPresent, unlessMissing } from "../host/files.ts";
import type { Completions } from "../shell/activation.ts";

function zshCommands(file: string): string[] {
  const [, names = ""] = /^#compdef (.*)/.exec(readIfPresent(file)?.toString() ?? "") ?? [];
  return names.split(/\s+/).filter((name) => /^\w[\w.+-]*$/.test(name));
}

/** What the packages in `tree` ship, as seen from `dir`. */
export function findCompletions(tree: string, dir: string): Completions {
  const scan = (folder: string, commandsOf: (name: string, file: string) => string[]): Completions["bash"] =>
    (unlessMissing(() => readdirSync(`${tree}/${folder}`)) ?? [])
      .filter((name) => statIfPresent(`${tree}/${folder}/${name}`)?.isFile())
      .map((name) => ({ file: `${dir}/${folder}/${name}`, commands: commandsOf(name, `${tree}/${folder}/${name}`) }))
      .filter(({ commands }) => commands.length > 0);
  return {
    bash: scan("share/bash-completion/completions", (name) => [name.replace(/^_|\.bash$/g, "")]),
    zsh: scan("share/zsh/site-functions", (_, file) => zshCommands(file)),
    fish: scan("share/fish/vendor_completions.d", (name) =>
      name.endsWith(".fish") ? [name.slice(0, -".fish".length)] : [],
    ),
  };
}
