/** The text of a file in the folder; undefined where there is none. */
export type ReadFile = (name: string) => string | undefined;

export interface WantedVersion {
  version: string;
  file: string;
}

export interface VersionRule {
  /** Files that hold just the version. */
  files: string[];
  /** Its names in `.tool-versions`. */
  tools: string[];
  /** The part of a version that nixpkgs keeps apart; it has one patch release of each. */
  series: RegExp;
  aliases?: Record<string, string>;
}

const TOOL_VERSIONS = ".tool-versions";

/** What the version files say of a tool, be it a number or a word like `latest`. */
export function versionLines({ files, tools }: VersionRule, read: ReadFile): WantedVersion[] {
  const lines = (file: string): string[] => read(file)?.match(/^[ \t]*[^#\s].*/gm) ?? [];
  const listed = lines(TOOL_VERSIONS).map((line) => line.trim().split(/\s+/));
  return [
    ...files.flatMap((file) => lines(file).map((line) => ({ file, version: line.trim() }))),
    ...listed.flatMap(([tool = "", version = ""]) => (tools.includes(tool) ? [{ file: TOOL_VERSIONS, version }] : [])),
  ];
}

export function wantedVersion(rule: VersionRule, lines: readonly WantedVersion[]): WantedVersion | undefined {
  return lines
    .flatMap(({ file, version: written }) => {
      const alias = Object.entries(rule.aliases ?? {}).find(([name]) => written.toLowerCase().startsWith(name));
      const version = alias?.[1] ?? rule.series.exec(written)?.[1];
      return version ? [{ file, version }] : [];
    })
    .at(0);
}
