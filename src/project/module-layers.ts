// Turns what a project's Nix modules give into layers of plain config.

import type { Documents, EvaluatedModules } from "../config/documents.ts";
import type { Inputs } from "../config/inputs.ts";
import { withCurrentSpellings } from "../config/merge.ts";
import { OLD_SPELLINGS } from "../config/schema/file.ts";
import {
  emptyTable,
  entriesOf,
  formatPath,
  fromPlain,
  mergeTables,
  nested,
  nodeAt,
  type TableNode,
} from "../config/tree.ts";
import { EXTRAS } from "../extras/index.ts";
import type { ModuleReport, Piece } from "../nix/modules/evaluate.ts";
import { EXTRAS_OPTION, moduleOptions } from "../nix/modules/options.ts";
import type { Origin, Problem } from "../ui/errors.ts";
import { suggestOrList } from "../ui/suggest.ts";

const PLAIN_ORDER = 1000;

/** Nix does not tell where a value was written, so look for a key that is on only one line of the file. */
export function originInModule(file: string, path: readonly string[], inputs: Inputs): Origin {
  const lines = inputs.seen.get(file)?.toString().split(/\r?\n/) ?? [];
  for (const key of path.toReversed()) {
    const pattern = new RegExp(`(?<=^|[\\s{;.])${RegExp.escape(key)}(?=(\\.[\\w.-]+)?\\s*=[^=]|\\s*=$)`);
    const [text, ...others] = lines.filter((line) => pattern.test(line));
    if (text && others.length === 0)
      return { file, line: lines.indexOf(text) + 1, column: text.search(pattern) + 1, text };
  }
  return { file, line: 1, column: 1, text: "" };
}

function startsWith(path: readonly string[], prefix: readonly string[]): boolean {
  return prefix.every((key, index) => path[index] === key);
}

/** Also removes the tables that this leaves empty, which would be unknown keys or turn an extra on. */
function remove(table: TableNode, [key = "", ...rest]: readonly string[]): void {
  const child = table.entries.get(key);
  if (rest.length > 0) {
    if (child?.kind !== "table" || !nodeAt(child, ...rest)) return;
    remove(child, rest);
    if (child.entries.size > 0) return;
  }
  table.entries.delete(key);
}

/** Takes out what the modules declare, and reports the other keys of the tables that only they know. */
function claim(layer: TableNode, declared: readonly string[][]): Problem[] {
  for (const path of declared) remove(layer, path);
  const own = moduleOptions(EXTRAS).map(({ path }) => path);
  const keysBelow = (paths: readonly string[][], table: readonly string[]): string[] => [
    ...new Set(paths.flatMap((path) => (startsWith(path, table) && path[table.length]) || [])),
  ];
  const strays = (table: string[]): Problem[] =>
    entriesOf(nodeAt(layer, ...table)).flatMap(([key, { origin }]) => {
      const [path, known] = [[...table, key], keysBelow(declared, table)];
      if (known.includes(key)) return strays(path);
      if (keysBelow(own, table).length > 0) return [];
      remove(layer, path);
      return [{ message: `unknown key \`${formatPath(path)}\``, origin, help: suggestOrList(key, known, "keys here") }];
    });
  return strays([]);
}

function spellings(path: readonly string[]): (readonly string[])[] {
  return [path, ...OLD_SPELLINGS.flatMap(([old, current]) => (startsWith(current, path) ? [old] : []))];
}

function layersOf(pieces: readonly (Piece & { origin: Origin })[]): TableNode[] {
  const layers: TableNode[] = [];
  let previous: Piece | undefined;
  for (const piece of pieces) {
    const { path, value, origin } = piece;
    const tables =
      path[0] === EXTRAS_OPTION
        ? (value as string[]).map((name) => nested(name.split("."), emptyTable(origin)))
        : [nested(path, fromPlain(value, origin))];
    for (const table of tables) {
      const last = layers.at(-1);
      // A file's `env` table is one layer, since its evals are ordered together. Two definitions of a key are two.
      const joins = last && previous?.file === piece.file && previous.order === piece.order && !nodeAt(last, ...path);
      if (joins) layers[layers.length - 1] = mergeTables(last, table);
      else layers.push(table);
    }
    previous = piece;
  }
  return layers;
}

/** Changes `documents`: removes from its TOML layers the options that modules declare or force. */
export function joinModules(
  documents: Documents,
  report: ModuleReport,
  inputs: Inputs,
): Documents & Pick<EvaluatedModules, "storePaths"> {
  const { layers: toml, modules, choice, problems } = documents;
  const replaced = report.pieces.flatMap((piece) => ("replaces" in piece ? spellings(piece.replaces) : []));
  for (const layer of toml) {
    for (const path of replaced) remove(layer, path);
    for (const table of [layer, ...entriesOf(nodeAt(layer, "shells")).map(([, shell]) => shell)])
      if (table.kind === "table") problems.push(...claim(table, report.declared));
  }
  const current = toml.map((layer) => withCurrentSpellings(layer, EXTRAS));
  const given = report.pieces.filter((piece) => "value" in piece);
  const shellOf = ({ path }: Piece): string | undefined => (path[0] === "shells" ? path[1] : undefined);
  const rankOf = ({ file }: Piece): number => report.order.findIndex((one) => one.file === file);
  const pieces = given
    .filter((piece) => !piece.yieldsTo.some((path) => current.some((layer) => nodeAt(layer, ...path))))
    .map((piece) => ({ ...piece, origin: originInModule(piece.file, piece.path, inputs) }))
    .sort((a, b) => a.order - b.order || rankOf(a) - rankOf(b));
  const placeOf = (piece: Piece): number => {
    if (piece.order !== PLAIN_ORDER) return piece.order < PLAIN_ORDER ? 0 : toml.length;
    return modules[report.order[rankOf(piece)]?.top ?? 0]?.layer ?? 0;
  };
  const chosen = pieces.filter((piece) => choice && shellOf(piece) === choice.name);
  const placed = [
    ...pieces.map((piece) => ({ piece, place: placeOf(piece) })),
    ...chosen.map((piece) => ({ piece: { ...piece, path: piece.path.slice(2), order: 0 }, place: choice?.layer })),
  ];
  for (const { path, origin } of pieces.filter((piece) => shellOf(piece) && piece.path[2] === "imports"))
    problems.push({ message: `a module cannot set \`${path.join(".")}\``, origin, help: "write it in devshell.toml" });
  const at = (index: number): TableNode[] =>
    layersOf(placed.filter(({ place }) => place === index).map(({ piece }) => piece));
  const shells = [...new Set([...documents.shells, ...given.flatMap((piece) => shellOf(piece) ?? [])])];
  return {
    ...documents,
    layers: [...toml.flatMap((layer, index) => [...at(index), layer]), ...at(toml.length)],
    personalAt: toml.slice(0, documents.personalAt).reduce((count, _, index) => count + at(index).length + 1, 0),
    modules: [],
    shells,
    storePaths: pieces
      .filter((piece) => !shellOf(piece) || chosen.includes(piece))
      .flatMap(({ storePaths, origin }) => storePaths.map((path) => ({ ...path, origin }))),
  };
}
