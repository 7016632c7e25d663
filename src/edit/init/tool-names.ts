// The tools of asdf's and mise's files, under their names in nixpkgs.

import { packageOfProgram } from "../../nix/advice/program-names.ts";
import { emptyPart, lookUp, type Part, type ReadFile } from "./part.ts";

/** Plugins that are not named after their program. */
const PLUGINS: Record<string, string> = {
  "1password-cli": "_1password-cli",
  "aws-cli": "awscli2",
  awscli: "awscli2",
  "github-cli": "gh",
  golang: "go",
  helm: "kubernetes-helm",
  java: "jdk",
  mysql: "mysql",
  node: "nodejs",
  postgres: "postgresql",
  python: "python",
  rust: "rust",
  yq: "yq-go",
};

/** Adds a tool with its first version, as only one can be on PATH. */
export function addTool(part: Part, written: string, [version, ...others]: readonly string[]): void {
  const plugin = written.replace(/^core:/, "");
  if (!/^[\w.+-]+$/.test(plugin))
    part.left.push(`the tool \`${written}\`, which is not from nixpkgs; \`devshell search\` may find it there`);
  else if (plugin === "npm") part.left.push("the tool `npm`, which comes with Node.js");
  else if (version !== "system") {
    const name = lookUp(PLUGINS, plugin) ?? packageOfProgram(plugin) ?? plugin;
    part.tools.push({ name, version: version?.replace(/^prefix:/, ""), file: part.file, isGuess: true });
    if (others.length > 0) part.left.push(`${written} ${others.join(", ")}: only the first version is taken`);
  }
}

/** The lines of a file that are neither blank nor comments, as words. */
export function wordLines(text: string | undefined): string[][] {
  const lines = (text ?? "").split("\n").map((line) => line.replace(/#.*/, "").trim());
  return lines.filter(Boolean).map((line) => line.split(/\s+/));
}

export function fromToolVersions(read: ReadFile): Part[] {
  const part = emptyPart(".tool-versions");
  const lines = wordLines(read(part.file));
  for (const [plugin = "", ...versions] of lines) addTool(part, plugin, versions);
  return lines.length > 0 ? [part] : [];
}
