// Finds mise's tasks: those in its config, in TOML files of their own, and scripts in its task folders.

import { normalize } from "node:path";
import { parse, TomlError } from "smol-toml";
import type { ProjectFolder } from "../folder.ts";
import { fieldsOf, leaveOtherKeys, type Part, stringsOf } from "../part.ts";

const TASK_FOLDERS = ["mise-tasks", ".mise-tasks", ".mise/tasks", ".config/mise/tasks", "mise/tasks"];

type Tasks = [name: string, task: Record<string, unknown>][];

function tasksIn(table: unknown): Tasks {
  return Object.entries(fieldsOf(table)).map(([name, task]) => [
    name,
    typeof task === "string" || Array.isArray(task) ? { run: task } : fieldsOf(task),
  ]);
}

/** A script's settings stand in comments, as TOML. Those for its arguments make it a task that needs mise. */
function scriptSettings(text: string): Record<string, unknown> {
  const lines = Array.from(text.matchAll(/^(?:#|\/\/)(?:MISE| ?\[MISE\]| mise) (.*)$/gm), ([, line]) => line);
  try {
    return { ...parse(lines.join("\n")), ...(/^(#|\/\/) ?\[?USAGE\b/m.test(text) && { usage: true }) };
  } catch (error) {
    if (error instanceof TomlError) return { "#MISE": true };
    throw error;
  }
}

function scriptsIn(folder: ProjectFolder, place: string): Tasks {
  return folder
    .filesIn(place, true)
    .filter((file) => !file.slice(place.length).includes("/."))
    .map((file) => {
      const path = file
        .slice(place.length + 1)
        .replace(/\.\w+$/, "")
        .replace(/\/_default$/, "");
      return [path.replaceAll("/", ":"), { ...scriptSettings(String(folder.bytes(file))), file }];
    });
}

/** By name. `tables` are the `tasks` of the config files, and `settings` is their `task_config`. */
export function findTasks(
  part: Part,
  folder: ProjectFolder,
  tables: unknown,
  settings: Record<string, unknown>,
): Record<string, unknown> {
  leaveOtherKeys(part, settings, ["includes", "dir", "shell"], "in [task_config]");
  const places = settings.includes ? (stringsOf(settings.includes) ?? []) : TASK_FOLDERS;
  const included = places.flatMap((place): Tasks => {
    const glob = /^([^*{~/][^*{]*)\/\*\.toml$/.exec(place)?.[1];
    if (glob)
      return folder
        .filesIn(glob)
        .flatMap((file) => (new Bun.Glob(normalize(place)).match(file) ? tasksIn(folder.toml(file)) : []));
    if (/::|[*{]|^[/~]/.test(place)) part.left.push(`the tasks in ${place}`);
    else if (place.endsWith(".toml")) return tasksIn(folder.toml(place));
    else return scriptsIn(folder, normalize(`${place}/.`));
    return [];
  });
  const defaults = Object.fromEntries(Object.entries(settings).filter(([key]) => key === "dir" || key === "shell"));
  const tasks = new Map<string, unknown>();
  // A table without `run` adds settings to the script of that name.
  for (const [name, task] of [...included, ...tasksIn(tables)])
    tasks.set(name, { ...defaults, ...(!task.run && fieldsOf(tasks.get(name))), ...task });
  return Object.fromEntries(tasks);
}
