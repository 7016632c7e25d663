import { GENERAL_CATEGORY } from "../../config/model.ts";
import { packageRef } from "../../config/packages.ts";
import { booleanAt, entriesOf, type KeyPath, type Node, nodeAt, stringAt } from "../../config/tree.ts";
import { isNamedAfter } from "../../nix/versions/numbering.ts";
import { type Item, TomlDocument } from "./document.ts";

/** A config file's text, and the named shell in it that is to change, if any. */
export interface Draft {
  file: string;
  text: string;
  shell?: string;
}

interface Listed {
  /** As the file spells it. */
  written: string;
  name: string;
  inMenu: boolean;
  item: Item;
}

export function nameIn(option: Node | undefined): string | undefined {
  return stringAt(option) ?? stringAt(option, "name");
}

/** The package of a menu entry that is nothing more than that. One with a script is the user's own work. */
function menuPackage(entry: Node | undefined): string | undefined {
  if (entry?.kind !== "table") return stringAt(entry) ?? stringAt(entry, 1);
  return nodeAt(entry, "command") || booleanAt(entry, "expose") === false
    ? undefined
    : nameIn(nodeAt(entry, "package"));
}

/** Where a shell's config starts in the file. */
export function shellPath(shell: string | undefined): string[] {
  return shell === undefined ? [] : ["shells", shell];
}

function places(document: TomlDocument, shell?: string): { lists: [KeyPath, KeyPath]; menus: KeyPath[] } {
  const base = shellPath(shell);
  const commands = [...base, "commands"];
  const menu = document.at(commands);
  const categories = new Set([GENERAL_CATEGORY, ...entriesOf(menu).map(([category]) => category)]);
  return {
    lists: [
      [...base, "devshell", "packages"],
      [...base, "packages"],
    ],
    menus: menu?.kind === "table" ? [...categories].map((key) => [...commands, key]) : [commands],
  };
}

function listedIn(document: TomlDocument, shell?: string): Listed[] {
  const { lists, menus } = places(document, shell);
  const from = (paths: KeyPath[], inMenu: boolean): Listed[] =>
    paths
      .flatMap((path) => document.itemsAt(path))
      .flatMap((item) => {
        const written = inMenu ? menuPackage(item.value) : nameIn(item.value);
        return written ? [{ written, name: packageRef(written).name, inMenu, item }] : [];
      });
  return [...from(lists, false), ...from(menus, true)];
}

function withoutVersion(name: string): string {
  return /^([\w.+-]+|(?:npm|pipx|cargo|go|repo):@?[\w./-]+)@[\w.+-]+$/.exec(name)?.[1] ?? name;
}

/** Whether the user, who typed `given`, means the package `name`. Without a version it is any version. */
export function isMeant(given: string, name: string): boolean {
  return [name, withoutVersion(name)].includes(packageRef(given).name);
}

export function listedPackages({ file, text, shell }: Draft): string[] {
  return [...new Set(listedIn(new TomlDocument(file, text), shell).map(({ name }) => name))];
}

function respelt(draft: Draft, from: string, to: string): string {
  const old = listedIn(new TomlDocument(draft.file, draft.text), draft.shell).find(({ name }) => name === from);
  return old ? respelt({ ...draft, text: old.item.respelt(old.written, to) }, from, to) : draft.text;
}

/** Whether `name` is some version of `given`. For `nodejs@22` that includes an attribute such as `nodejs_20`. */
export function isKin(given: string, name: string): boolean {
  const base = withoutVersion(given);
  return isMeant(base, name) || (base !== given && isNamedAfter(base, name));
}

/**
 * The text with the package, written as `spelling`. It takes the place of another version of itself, which
 * `replaced` then names.
 */
export function addPackage(
  draft: Draft,
  given: string,
  inMenu: boolean,
  spelling: string = given,
): { text: string; replaced?: string } {
  const document = new TomlDocument(draft.file, draft.text);
  const kin = listedIn(document, draft.shell).filter(({ name }) => isKin(given, name));
  const same = kin.filter(({ name }) => isMeant(spelling, name));
  const replaced = same.length === 0 ? kin[0]?.name : undefined;
  if (replaced)
    return { ...addPackage({ ...draft, text: respelt(draft, replaced, spelling) }, spelling, inMenu), replaced };
  if (same.some((listed) => listed.inMenu || !inMenu)) return { text: draft.text };
  const { lists, menus } = places(document, draft.shell);
  const text = same[0]?.written ?? spelling;
  if (inMenu) return { text: document.withItem(menus[0] as KeyPath, { key: "package", text, bare: false }) };
  const list = lists.find((path) => document.at(path)) ?? lists[0];
  return { text: document.withItem(list, { key: "name", text, bare: true }) };
}

/** The text without the package, in the package lists and the menu. */
export function removePackage(draft: Draft, given: string): string {
  const listed = listedIn(new TomlDocument(draft.file, draft.text), draft.shell);
  const found = listed.findLast(({ name }) => isMeant(given, name));
  return found ? removePackage({ ...draft, text: found.item.removed() }, given) : draft.text;
}
