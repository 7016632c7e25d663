// A list such as PATH cannot hold a folder with a `:` in its name. Where the project's path has one, its folders go
// into lists by way of a link in the environment.

import { relative } from "node:path";
import { type EnvStep, text, type Value } from "../config/model.ts";

/** Among the environment's own files. */
export const ROOT_LINK = "root";

function linked(path: string): Value {
  return [{ kind: "variable", name: "DEVSHELL_DIR" }, text(`/.devshell/${ROOT_LINK}${path}`)];
}

function linkedItem(item: Value, root: string): Value[] {
  const [first, ...rest] = item;
  const name = first?.kind === "variable" && !first.operator ? first.name : undefined;
  if (first?.kind === "root" || name === "PRJ_ROOT") return [[...linked(""), ...rest]];
  if (name === "PRJ_DATA_DIR") return [[...linked("/.data"), ...rest]];
  if (first?.kind !== "text") return [item];
  // The paths of an extended project are absolute already.
  if (first.text.startsWith(root.slice(0, root.indexOf(":") + 1)))
    return [
      [...linked(`/${relative(root, first.text)}`.replace(/\/$/, "") + (first.text.endsWith("/") ? "/" : "")), ...rest],
    ];
  const folders = first.text.split(":").map((folder) => (/^[^/]/.test(folder) ? linked(`/${folder}`) : [text(folder)]));
  return [...folders.slice(0, -1), [...(folders.at(-1) ?? []), ...rest]];
}

export function throughRootLink(env: readonly EnvStep[], root: string): EnvStep[] {
  return env.map((step) =>
    "items" in step && step.separator === undefined
      ? { ...step, items: step.items.flatMap((item) => linkedItem(item, root)) }
      : step,
  );
}
