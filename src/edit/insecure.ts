// What `add` does when nixpkgs refuses a package for its known vulnerabilities, as it does with most old runtimes.

import { InsecurePackageError } from "../nix/packages/evaluate.ts";
import { canAsk, confirm } from "../ui/confirm.ts";
import { type Problem, UserError } from "../ui/errors.ts";
import { escapeControls } from "../ui/output.ts";
import { displayPath, warn } from "../ui/report.ts";
import { TomlDocument } from "./toml/document.ts";
import { type Draft, shellPath } from "./toml/packages.ts";

/** Asks once for each package, with all of its parts. */
export class InsecureConsent {
  /** As nixpkgs names them, such as `nodejs-16.20.2`. */
  readonly accepted: string[] = [];

  constructor(private readonly isGiven: boolean) {}

  /** The text that accepts the package which `error` is about, or else the error to report. */
  mend(error: UserError, { file, text, shell }: Draft): string | UserError {
    if (!(error instanceof InsecurePackageError)) return error;
    const names = error.packageNames.filter((name) => !this.accepted.includes(name));
    if (names.length === 0) return error;
    const problem = error.problems[0] as Problem;
    if (!this.isGiven && !canAsk())
      return new UserError({
        ...problem,
        help: `${problem.help}\nor let \`devshell add --allow-insecure\` write that`,
      });
    warn({ message: problem.message, detail: problem.detail });
    if (!this.isGiven && !confirm(escapeControls(`Accept ${names.join(" and ")}, and say so in ${displayPath(file)}?`)))
      return new UserError({
        message: `${names[0]} was not accepted`,
        help: "`devshell search NAME --versions` lists other versions",
      });
    this.accepted.push(...names);
    const path = [...shellPath(shell), "nixpkgs", "config", "permittedInsecurePackages"];
    return names.reduce(
      (edited, name) => new TomlDocument(file, edited).withItem(path, { key: "name", text: name, bare: true }),
      text,
    );
  }
}
