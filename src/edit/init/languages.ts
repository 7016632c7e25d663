// The languages that `init` recognises, and what it writes for each.

import { CONFIG_NAME, LOCK_NAME } from "../../config/find.ts";
import type { PlainTable } from "../../config/tree.ts";
import type { Problem } from "../../ui/errors.ts";
import { nodeSetup, nodeVersion } from "./node.ts";
import type { ReadFile, Tool } from "./part.ts";
import { wordLines } from "./tool-names.ts";

interface Setup {
  options?: PlainTable;
  /** Programs that go with it, such as a package manager. */
  packages?: string[];
  /** A startup step that installs the project's dependencies. */
  install?: PlainTable & { text: string };
  /** A tool that the options provide, so that it needs no place among the packages. */
  covers?: string;
  warnings?: Problem[];
}

interface Language {
  /** The NAME in [language.NAME]. */
  name: string;
  /** The tool that is the language itself. */
  tool: string;
  markers: string[];
  /** Files that hold just the version. */
  versionFiles: string[];
  /** The version in its first marker, for where no other file has one. */
  markerVersion?(read: ReadFile): string | undefined;
  setup?(read: ReadFile, tools: readonly Tool[], own?: Tool): Setup;
}

export interface FoundLanguage extends Setup {
  name: string;
  /** The file that shows its use. */
  file: string;
  /** The name of its tool. */
  provides: string;
  /** The version for its `package`. */
  tool?: Tool;
}

/** The virtualenv is emptied when its interpreter or folder changes. The mark goes too, so the step runs again. */
function installIntoVenv(command: string, lockFile: string): Setup["install"] {
  return {
    text: `${command} && touch "$VIRTUAL_ENV/installed"`,
    inputs: [lockFile],
    outputs: [".data/python/venv/installed"],
  };
}

function pythonSetup(read: ReadFile, _tools: readonly Tool[], own?: Tool): Setup {
  // Python 2 has no `venv` module.
  if (own?.version?.startsWith("2")) return {};
  const warnings = ["venv", ".venv"]
    .filter((folder) => read(`${folder}/pyvenv.cfg`) !== undefined)
    .map((folder) => ({
      message: `${folder} will no longer be used, because the project gets a virtualenv in .data/python/venv`,
      help: `point your editor at the new one, and delete ${folder} once you have installed your packages there`,
    }));
  return { options: { venv: true }, warnings, ...pythonManager(read) };
}

function pythonManager(read: ReadFile): Setup {
  if (read("uv.lock") !== undefined)
    return { packages: ["uv"], install: installIntoVenv("uv sync --frozen", "uv.lock") };
  if (read("poetry.lock") !== undefined)
    return { packages: ["poetry"], install: installIntoVenv("poetry install", "poetry.lock") };
  return { packages: read("Pipfile") === undefined ? [] : ["pipenv"] };
}

/** Each version of Ruby has a gem folder of its own, and the config and the lock choose the version. */
function rubySetup(read: ReadFile): Setup {
  if (read("Gemfile.lock") === undefined) return {};
  return { install: { text: "bundle install", inputs: ["Gemfile.lock", CONFIG_NAME, LOCK_NAME] } };
}

const TOOLCHAIN_FILES = ["rust-toolchain", "rust-toolchain.toml"];

function rustSetup(read: ReadFile, _tools: readonly Tool[], own?: Tool): Setup {
  const file = TOOLCHAIN_FILES.find((name) => read(name) !== undefined);
  const channel = own?.version?.replace(/^(latest|1)$/, "stable");
  const toolchain = file ? `./${file}` : channel;
  return { options: toolchain ? { toolchain } : {} };
}

function javaSetup(read: ReadFile): Setup {
  const has = (...names: string[]): boolean => names.some((name) => read(name) !== undefined);
  // A wrapper script fetches the version that the project wants.
  const maven = has("pom.xml") && !has("mvnw") ? ["maven"] : [];
  return { packages: [...maven, ...(has("build.gradle", "build.gradle.kts") && !has("gradlew") ? ["gradle"] : [])] };
}

const LANGUAGES: Language[] = [
  {
    name: "node",
    tool: "nodejs",
    markers: ["package.json"],
    versionFiles: [".nvmrc", ".node-version"],
    markerVersion: nodeVersion,
    setup: nodeSetup,
  },
  {
    name: "python",
    tool: "python",
    markers: ["pyproject.toml", "requirements.txt", "setup.py", "Pipfile"],
    versionFiles: [".python-version"],
    setup: pythonSetup,
  },
  { name: "rust", tool: "rust", markers: [...TOOLCHAIN_FILES, "Cargo.toml"], versionFiles: [], setup: rustSetup },
  // The `go` line of go.mod is only the least version, which any newer Go builds.
  { name: "go", tool: "go", markers: ["go.mod", "go.work"], versionFiles: [".go-version"] },
  {
    name: "ruby",
    tool: "ruby",
    markers: ["Gemfile"],
    versionFiles: [".ruby-version"],
    markerVersion: (read) => /^\s*ruby\s+["'](\d[\d.]*)["']/m.exec(read("Gemfile") ?? "")?.[1],
    setup: rubySetup,
  },
  {
    name: "java",
    tool: "jdk",
    markers: ["pom.xml", "build.gradle", "build.gradle.kts", "settings.gradle", "settings.gradle.kts"],
    versionFiles: [".java-version"],
    setup: javaSetup,
  },
];

/** The most specific wish comes first: a tool manager's file, then a version file, then the manifest. */
function wishesFor(language: Language, read: ReadFile, tools: readonly Tool[]): Tool[] {
  const { tool: name, versionFiles, markers, markerVersion } = language;
  const inFiles = versionFiles.flatMap((file) => wordLines(read(file)).map(([version]) => ({ name, version, file })));
  const version = markerVersion?.(read);
  const inMarker = version ? [{ name, version, file: markers[0] as string }] : [];
  return [...tools.filter((tool) => tool.name === name), ...inFiles, ...inMarker];
}

/** `tools` are what the files of tool managers ask for. */
export function findLanguages(read: ReadFile, tools: readonly Tool[]): FoundLanguage[] {
  // Whoever lists these has a Rust already, and ours would get in its way.
  const hasRust = tools.some(({ name }) => /^(rustup|rustc|cargo)$/.test(name));
  return LANGUAGES.filter(({ name }) => name !== "rust" || !hasRust).flatMap((language): FoundLanguage[] => {
    const wishes = wishesFor(language, read, tools);
    const file = language.markers.find((marker) => read(marker) !== undefined) ?? wishes[0]?.file;
    if (!file) return [];
    const own = wishes.find(({ version }) => version !== undefined && version !== "system");
    const tool = language.name === "rust" || !own ? undefined : { ...own, isGuess: false };
    return [{ name: language.name, file, provides: language.tool, tool, ...language.setup?.(read, tools, own) }];
  });
}
