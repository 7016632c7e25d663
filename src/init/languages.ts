// Finds the languages that a project uses, and how it installs their dependencies. Each language's own file says how.

import { posix } from "node:path";
import { CONFIG_NAME } from "../config/find.ts";
import type { PlainTable } from "../config/tree.ts";
import { LANGUAGES } from "../extras/languages/index.ts";
import type { ProjectFiles, ReadFile, Setup } from "../extras/languages/language.ts";
import { gitOutput } from "../host/git.ts";
import type { ProjectFolder } from "../interop/folder.ts";
import { addConfig, emptyPart, fieldsOf, type Part, stringsOf, type Tool } from "../interop/part.ts";
import { packageOption } from "../interop/tool-config.ts";
import { fromVersionFile } from "../interop/version-files/read.ts";
import { type Problem, unlessFaulty } from "../ui/errors.ts";

/** What such a folder holds is installed, a sample, or needed only by a few. */
const NO_PART =
  /^(\..*|node_modules|vendor|third[-_]party|deps|target|dist|build|venv|docs?|(examples?|samples?|templates?|fixtures?|tests?|testdata|benchmarks?))$/;
/** Each step holds up the first entry. */
const MAX_SUBFOLDERS = 5;

export interface Languages {
  /** One for each manifest. */
  parts: Part[];
  /** The tools that an option of a language provides. */
  covered: string[];
  warnings: Problem[];
}

/** The folders one or two levels down that may be parts of the project. One with a config is a project of its own. */
function subfolders(folder: ProjectFolder): string[] {
  const inside = (name: string): string[] =>
    folder
      .listing(name)
      .filter((entry) => !NO_PART.test(entry))
      .map((entry) => posix.join(name, entry))
      .filter((path) => {
        const names = folder.listing(path);
        return names.length > 0 && !names.includes(CONFIG_NAME) && !names.includes(".git");
      });
  const ignored = gitOutput(
    folder.path,
    "ls-files",
    "-z",
    "--others",
    "--ignored",
    "--exclude-standard",
    "--directory",
  );
  const skipped = new Set(ignored?.toString().split("\0"));
  const first = inside(".").filter((name) => !skipped.has(`${name}/`));
  return [...first, ...first.flatMap(inside).filter((name) => !skipped.has(`${name}/`))];
}

/** A step's patterns start at the root, wherever it runs. */
function stepIn(place: string, step: NonNullable<Setup["install"]>): PlainTable {
  const moved = (path: string): string => (path.startsWith("$") ? path : posix.join(place, path));
  const lists = ["inputs", "outputs", "creates"].filter((key) => key in step);
  if (place === ".") return step;
  return {
    ...step,
    cwd: place,
    ...Object.fromEntries(lists.map((key) => [key, stringsOf(step[key])?.map(moved) ?? []])),
  };
}

/** The version comes from a tool manager's file, else from a version file, else from the manifest. */
function addVersion(
  part: Part,
  name: string,
  project: ProjectFiles,
  folder: ProjectFolder,
  place: string,
): Tool | undefined {
  const file = project.versionFiles.map((each) => posix.join(place, each)).find((each) => folder.has(each));
  if (file) {
    const read = unlessFaulty(() => fromVersionFile(folder, file));
    if (read) addConfig(part, { imports: [file] });
    else part.left.push(`${file}, which is not UTF-8 text`);
    return read?.tools[0];
  }
  const version = project.markerVersion?.((each) => folder.peek(posix.join(place, each)));
  if (!version) return undefined;
  const tool = { name: project.tool.name, version, file: part.file };
  const option = packageOption(tool);
  // nixpkgs has had every series, but not every release.
  const isSeries = version.split(".").length <= project.tool.seriesLength;
  addConfig(part, { language: { [name]: { package: isSeries ? (option.name as string) : option } } });
  return tool;
}

/** `tools` are what the files of tool managers ask for. */
export function findLanguages(folder: ProjectFolder, tools: readonly Tool[]): Languages {
  const found: Languages = { parts: [], covered: [], warnings: [] };
  const places = [".", ...subfolders(folder)];
  for (const {
    path: [, name],
    project,
  } of LANGUAGES) {
    if (!project || tools.some((tool) => project.tool.conflicts?.includes(tool.name))) continue;
    let own = tools.find((tool) => tool.name === project.tool.name);
    const table: PlainTable = {};
    let steps = 0;
    for (const place of places) {
      const read: ReadFile = (file) => folder.peek(posix.join(place, file));
      const signs = place === "." ? [...project.markers, ...project.versionFiles] : project.markers;
      const sign = signs.find((file) => read(file) !== undefined) ?? (place === "." ? own?.file : undefined);
      // A manifest with no lock file of its own is a member of a workspace, or has nothing to install.
      if (!sign || (place !== "." && !project.setup?.(read, tools, own).install)) continue;
      const part = emptyPart(posix.join(place, sign));
      found.parts.push(part);
      if (place !== "." && ++steps > MAX_SUBFOLDERS) {
        part.left.push(
          "a step that installs its dependencies, as the project has many; `devshell init` there writes one",
        );
        continue;
      }
      if (!own?.version) own = addVersion(part, name, project, folder, place) ?? own;
      const {
        options = {},
        packages = [],
        install,
        covers,
        left = [],
        warnings = [],
      } = project.setup?.(read, tools, own) ?? {};
      // The first manifest decides an option that two of them set.
      Object.assign(table, { ...options, ...table });
      addConfig(part, {
        language: { [name]: table },
        devshell: { packages: packages.filter((one) => !tools.some((tool) => tool.name === one)) },
      });
      const stepName = `install-${name}${place === "." ? "" : `-${place.replace(/\W+/g, "-")}`}`;
      if (install) addConfig(part, { devshell: { startup: { [stepName]: stepIn(place, install) } } });
      if (covers && options.package_manager === fieldsOf(table).package_manager) found.covered.push(covers);
      else if (covers) addConfig(part, { devshell: { packages: [covers] } });
      if (project.markers.includes(sign)) part.left.push(...left);
      if (place === ".") found.warnings.push(...warnings);
    }
  }
  return found;
}
