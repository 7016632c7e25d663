// What `allow`, `check` and `status` say about files that describe the project's environment beside its config.

import { basename, dirname, join } from "node:path";
import { bareFilesIn, foldersUpFrom } from "../config/find.ts";
import { isVersionFile, toolFileName } from "../config/tool-files.ts";
import type { PlainTable } from "../config/tree.ts";
import { ProjectFolder } from "../interop/folder.ts";
import { devenvWarnings } from "../interop/implied.ts";
import { MANAGERS } from "../interop/managers.ts";
import { seriesOf } from "../interop/nixpkgs-attributes.ts";
import { emptyPart, listOf, type Part, type Tool } from "../interop/part.ts";
import { toolsOf } from "../interop/tool-config.ts";
import { fromVersionFile, LANGUAGE_FILES } from "../interop/version-files/read.ts";
import { usualBuildOf, versionNumber } from "../interop/versions.ts";
import { fits, isNamedAfter } from "../nix/versions/numbering.ts";
import type { Project } from "../project/open.ts";
import { splitName } from "../project/tools/substitutes.ts";
import { namesUpstream } from "../project/tools/wishes.ts";
import { type Problem, unlessFaulty } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";

type Listed = Pick<Tool, "name" | "version">;

/** The packages as the config asks for them, before any was replaced by its nearest version. */
function listedPackages({ documents, plan, config }: Project): Listed[] {
  const rust = config.extras["language.rust"] as { toolchain?: string } | undefined;
  const names = [...(documents.toolNames ?? []), ...plan.packages.map(({ name }) => name)];
  return [...names, ...(rust ? [`rust@${rust.toolchain}`] : [])].map((written) => {
    const { base, version } = splitName(written);
    const series = seriesOf(usualBuildOf(base).replace(/^yarn-berry$/, "yarn"));
    return { name: series.name, version: version ?? series.version };
  });
}

/** The config may have it as `beamPackages.elixir` or `mysql84`. */
function isSameTool(asked: string, listed: string): boolean {
  return listed === asked || isNamedAfter(asked, listed.replace(/.*\./, ""));
}

/** Completes "it asks for …". Undefined where the config has the tool in a version that fits. */
function difference(tool: Tool, listed: readonly Listed[], project: Project): string | undefined {
  const [own, asked] = [listed.find(({ name }) => isSameTool(tool.name, name)), versionNumber(tool)];
  // The config may have such a tool under its name in nixpkgs, which only Nix can tell. A Nix shell may have any tool.
  if (!own) return namesUpstream(tool.name) || project.config.from ? undefined : `${tool.name}, which the config lacks`;
  const has = versionNumber({ ...own, name: tool.name });
  if (!asked || (has ? fits(has, asked) || fits(asked, has) : tool.name === "rust")) return undefined;
  return `${tool.name} ${asked}, but the config has ${has ?? "no version"}`;
}

/** The files of other tools that the config does not read. A version file counts only for a language that it has. */
function unreadParts({ documents, selection }: Project, listed: readonly Listed[]): Part[] {
  const folder = new ProjectFolder(selection.folder);
  const managers = MANAGERS.flatMap(({ read }) => unlessFaulty(() => read(folder, false)) ?? []);
  const versions = LANGUAGE_FILES.flatMap((project): Part[] => {
    if (!listed.some(({ name }) => isSameTool(project.tool.name, name))) return [];
    const [file] = project.versionFiles.filter((name) => folder.has(name));
    if (file) return [unlessFaulty(() => fromVersionFile(folder, file)) ?? emptyPart(file)];
    const [marker = "", version] = [project.markers[0], project.markerVersion?.(folder.peek)];
    return version ? [{ ...emptyPart(marker), tools: [{ name: project.tool.name, version, file: marker }] }] : [];
  });
  const isRead = ({ file }: Part): boolean =>
    documents.layers.some(({ origin }) => origin.file === join(selection.folder, file));
  const tools = toolsOf(managers);
  return [
    ...managers.map((part) => ({ ...part, tools: part.tools.filter((tool) => tools.includes(tool)) })),
    ...versions,
  ].filter((part) => !isRead(part));
}

/** Says where the config and a file such as .nvmrc or mise.toml disagree. */
export function disagreements(project: Project): Problem[] {
  const { config, documents, selection } = project;
  const listed = listedPackages(project);
  const folder = new ProjectFolder(selection.folder);
  // A version file that is imported can still be overridden.
  const overridden = documents.files.flatMap((path) => {
    const isOwn = dirname(path) === selection.folder && isVersionFile(path);
    return (isOwn && unlessFaulty(() => fromVersionFile(folder, basename(path)))) || [];
  });
  return [...unreadParts(project, listed), ...overridden].flatMap((part): Problem[] => {
    const variables = (listOf(part.config.env) as PlainTable[]).filter(
      (one) => !config.env.some(({ name }) => name === one.name),
    );
    const lines = [
      ...part.tools.flatMap((tool) => difference(tool, listed, project) ?? []).map((text) => `it asks for ${text}`),
      ...variables.map(({ name }) => `it sets ${name}, which the config does not`),
    ];
    if (lines.length === 0) return [];
    const canImport = documents.toml && toolFileName(part.file) && !overridden.includes(part);
    return [
      {
        code: "other-file",
        message: `${folder.shown(part.file)} and the config disagree, and the config is what counts`,
        detail: lines.join("\n"),
        help: `change one of them${canImport ? `, or follow that file with: imports = [${JSON.stringify(part.file)}]` : ""}`,
      },
    ];
  });
}

/** Names what a project with a TOML file leaves unread: devenv.nix, and other tools' files on the way down to here. */
export function unusedFiles({ documents, selection }: Project): Problem[] {
  if (!documents.toml) return [];
  const below = foldersUpFrom(process.cwd()).filter((folder) => folder.startsWith(`${selection.folder}/`));
  const files = below.flatMap(bareFilesIn).filter((file) => toolFileName(file) && !documents.files.includes(file));
  return [
    ...devenvWarnings(new ProjectFolder(selection.folder)),
    ...files.map((file) => ({
      message: `${displayPath(file)} is not used, as its folder belongs to the project of ${displayPath(documents.toml ?? "")}`,
      help: "`devshell init` in that folder takes it over, on top of this project",
    })),
  ];
}
