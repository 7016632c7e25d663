// The versions that other tools' files ask for, and what may stand in for one that cannot be had.

import { LANGUAGE_TOOLS } from "../extras/languages/index.ts";
import type { LanguageTool } from "../extras/languages/language.ts";
import type { Tool } from "./part.ts";

function languageTool(name: string): LanguageTool | undefined {
  return LANGUAGE_TOOLS.find((tool) => tool.name === name);
}

/** The number in `v20.1.0`, `ruby-3.2.2` or `lts/iron`. A letter can belong to it, as tmux 3.3a is a release. */
export function versionNumber({ name, version = "" }: Pick<Tool, "name" | "version">): string | undefined {
  const own = languageTool(name)?.versionNumber;
  return own ? own(version) : /^v?(\d+(\.\d+)*([a-z]$)?)/.exec(version)?.[1];
}

/** The words for "any current version". */
export function isAnyVersion(version: string | undefined): boolean {
  return /^(latest|stable|lts(\/\*)?|node|current|default|\*|)$/i.test(version ?? "");
}

/** The exact version, then its series, then its major version where that is close enough. */
export function nearVersions(name: string, exact: string): string[] {
  const start = (length: number): string => exact.split(".").slice(0, length).join(".");
  const ownSeries = name === "postgresql" ? 1 : languageTool(name)?.seriesLength;
  const takesMajor = ownSeries === undefined && start(1) !== "0";
  return [...new Set([exact, start(ownSeries ?? 2), ...(takesMajor ? [start(1)] : [])])];
}

/** The tool's own name, or that of the other build that its version asks for. */
export function buildOf({ name, version = "" }: Pick<Tool, "name" | "version">): string {
  return languageTool(name)?.build?.of(version) ?? name;
}

/** `jdk` for GraalVM. Any other name stays. */
export function usualBuildOf(name: string): string {
  return LANGUAGE_TOOLS.find(({ build }) => build?.names.test(name))?.name ?? name;
}
