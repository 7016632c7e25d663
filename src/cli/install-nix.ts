import { findNix } from "../nix/run/find.ts";
import { installNix } from "../nix/run/install.ts";
import { findSelection } from "../project/selection.ts";
import { wakeHooks } from "../trust/decide.ts";
import { isUnattended, unattendedError } from "../trust/unattended.ts";
import { canAsk } from "../ui/confirm.ts";
import { UserError, unlessFaulty } from "../ui/errors.ts";
import { inform } from "../ui/output.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  details:
    "Says what the official installer of Nix will change, asks, and runs it. It does nothing where Nix is installed.",
  example: "devshell install-nix\ndevshell install-nix --yes",
  flags: [{ name: "yes", description: "do not ask, as in CI" }],
  run({ has, options }) {
    const present = findNix();
    if (present) return inform(`Nix is installed already, at ${present}`);
    if (isUnattended()) throw unattendedError("Nix is not installed", "type `devshell install-nix`");
    if (!has("yes") && !canAsk())
      throw new UserError({ message: "there is no terminal at which to ask", help: "add --yes to install Nix" });
    if (!installNix(has("yes"))) return 1;
    const installed = findNix();
    if (!installed)
      throw new UserError({
        message: "the installer has finished, but `nix` is in none of its usual places",
        help: "open a new terminal, or set DEVSHELL_NIX to its path",
      });
    // The shell hook has failed here for want of Nix, and would not try again by itself.
    const selection = unlessFaulty(() => findSelection(options));
    if (selection) wakeHooks(selection.folder);
    inform(`Nix is installed, at ${installed}`);
  },
};
