// What `add` does when nixpkgs refuses a package for its known vulnerabilities, as it does with most old runtimes.

import { InsecurePackageError } from "../nix/packages/evaluate.ts";
import { canAsk, confirm } from "../ui/confirm.ts";
import { type Problem, UserError } from "../ui/errors.ts";
import { escapeControls } from "../ui/output.ts";
import { displayPath, warn } from "../ui/report.ts";
import { TomlDocument } from "./toml/document.ts";
import { type Draft, shellPath } from "./toml/packages.ts";

/** Accepts insecure packages one at a time, since nixpkgs names only the first that it meets. */
export class InsecureConsent {
  /** As nixpkgs names them, such as `nodejs-16.20.2`. */
  readonly accepted: string[] = [];

  constructor(private readonly isGiven: boolean) {}

  /** The text that accepts the package which `error` is about, or else the error to report. */
  mend(error: UserError, { file, text, shell }: Draft): string | UserError {
    if (!(error instanceof InsecurePackageError) || this.accepted.includes(error.packageName)) return error;
    const { packageName } = error;
    const problem = error.problems[0] as Problem;
    if (!this.isGiven && !canAsk())
      return new UserError({
        ...problem,
        help: `${problem.help}\nor let \`devshell add --allow-insecure\` write that`,
      });
    warn({ message: problem.message, detail: problem.detail });
    if (!this.isGiven && !confirm(escapeControls(`Accept ${packageName}, and say so in ${displayPath(file)}?`)))
      return new UserError({
        message: `${packageName} was not accepted`,
        help: "`devshell search NAME --versions` lists other versions",
      });
    this.accepted.push(packageName);
    const path = [...shellPath(shell), "nixpkgs", "config", "permittedInsecurePackages"];
    return new TomlDocument(file, text).withItem(path, { key: "name", text: packageName, bare: true });
  }
}
