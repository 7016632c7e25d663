import { userContext, userLockPath } from "../enter/ad-hoc.ts";
import type { ListedPackage } from "../nix/packages/list-packages.ts";
import { openProject } from "../project/open.ts";
import { findSelection } from "../project/selection.ts";
import { searchWords } from "../search/rank.ts";
import { searchPackages } from "../search/search.ts";
import { UserError, usageError } from "../ui/errors.ts";
import { escapeControls, inform, paint, print, printJson } from "../ui/output.ts";
import type { Subcommand } from "./command.ts";

const SHOWN = 25;
/** One long name must not push all descriptions off the screen. */
const MAX_WIDTH = { name: 40, version: 14 };

function table(packages: readonly ListedPackage[]): string {
  const width = (field: "name" | "version"): number =>
    packages.reduce((most, one) => Math.max(most, Math.min(one[field].length, MAX_WIDTH[field])), 0);
  const [names, versions] = [width("name"), width("version")];
  const line = ({ name, version, description }: ListedPackage): string =>
    `${paint("bold", escapeControls(name.padEnd(names)), 1)}  ${escapeControls(`${version.padEnd(versions)}  ${description}`)}`;
  return packages.map((one) => line(one).trimEnd()).join("\n");
}

export const command: Subcommand = {
  usage: "WORD...",
  details:
    "Looks in the names and descriptions of the project's own nixpkgs, and lists the best match first.\nThe first search of a pin looks at the names and the descriptions of most programs, and indexes the rest in the background.",
  example: "devshell search ripgrep\ndevshell search json processor --all\ndevshell search nodejs --versions",
  flags: [
    { name: "all", description: `list every match, not only the best ${SHOWN}` },
    { name: "json", description: 'print [{"name", "version", "description"}]' },
    { name: "versions", description: "list every version that NAME@VERSION can name" },
    { name: "refresh", description: "build the index again" },
  ],
  arity: [1, Number.POSITIVE_INFINITY],
  async run({ options, args, has }) {
    if (has("versions")) return (await import("./search-versions.ts")).printVersions(args, options, has("json"));
    const words = searchWords(args);
    if (words.length === 0) throw usageError("`devshell search` needs a word", "example: devshell search ripgrep");
    const selection = findSelection(options);
    const limit = has("all") ? Number.POSITIVE_INFINITY : SHOWN;
    const { packages: found, pending } = await searchPackages({
      words,
      limit: limit + 1,
      options,
      lockName: `search ${selection?.folder ?? userLockPath()}`,
      openContext: async (mayStartNix) =>
        selection ? (await openProject(selection, { mayStartNix })).context : userContext(options, mayStartNix),
    });
    if (has("json")) printJson(found.slice(0, limit));
    else if (found.length > 0) print(table(found.slice(0, limit)));
    if (found.length > limit) inform(`these are the best ${limit}; add a word, or --all for every match`);
    if (pending) inform(`only names and some descriptions were searched: ${pending}. --all waits for them`);
    if (found.length > 0) return;
    throw new UserError({
      message: `no package matches \`${words.join(" ")}\``,
      help: "try a part of the name, or a word for what it does",
    });
  },
};
