// Finds paths that are valid in a config, but will not be read as their author expects.

import { dotenvOptions } from "../config/dotenv/files.ts";
import { itemsOf, nodeAt } from "../config/tree.ts";
import { statIfPresent } from "../host/files.ts";
import { exampleDotenv } from "../interop/dotenv-example.ts";
import type { Project } from "../project/open.ts";
import type { Problem } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";

/** A missing dotenv file is skipped, so nothing else would tell that its name was taken literally. */
export function dotenvNameAdvice({ config, documents }: Project): Problem[] {
  return config.dotenvFiles.flatMap((each, index): Problem[] => {
    const { file, root } = dotenvOptions(each);
    if (!/[$*]|\{.*\}/.test(root ? file.replace(root, "") : file) || statIfPresent(config.dotenv[index] ?? ""))
      return [];
    const origins = documents.layers.flatMap((layer) =>
      itemsOf(nodeAt(layer, "devshell", "dotenv")).map(({ origin }) => origin),
    );
    return [
      {
        message: `there is no dotenv file \`${file}\`: variables and wildcards are not expanded in its name`,
        origin: origins.find((origin) => origin.text.includes(file)),
        help: 'list each file, or give a stage a named shell for --use prod: shells.prod.devshell.dotenv = [".env.prod"]',
      },
    ];
  });
}

export function colonAdvice({ selection: { root } }: Project): Problem[] {
  if (!root.includes(":")) return [];
  return [
    {
      message: "the project's path holds a `:`, which a list such as PATH cannot",
      detail:
        "devshell works around that for `prefix` and `suffix`, but npm's scripts and Python's virtualenvs fail there",
      help: "rename the folder",
    },
  ];
}

/** A missing dotenv file is usual, unless the project has an example to copy, as a new clone or work tree does. */
export function missingDotenv({ config }: Project): Problem[] {
  return config.dotenv.flatMap((path) => {
    const example = !statIfPresent(path) && exampleDotenv(path);
    if (!example) return [];
    const [from, to] = [displayPath(example), displayPath(path)];
    return [
      {
        code: "other-file" as const,
        message: `there is no ${to}, so its variables are not set`,
        help: `start from the example: cp ${from} ${to}`,
      },
    ];
  });
}
