import { installHooksOnEntry } from "../advice/git-hook-reminder.ts";
import { projectState } from "../cache/layout.ts";
import { dotenvPath } from "../config/dotenv/files.ts";
import type { Inputs } from "../config/inputs.ts";
import { type ExportFormat, exportToGithub, formatChanges } from "../environment/export.ts";
import { captureChanges } from "../environment/launch.ts";
import { MANIFEST } from "../environment/manifest.ts";
import { prepareAllowed } from "../project/allowed.ts";
import { trustNotice } from "../project/notices.ts";
import type { Selection } from "../project/selection.ts";
import { watchedPaths } from "../project/watched.ts";
import { bash } from "../shell/bash/dialect.ts";
import { makerLines } from "../shell/library.ts";
import { call, quote } from "../shell/quote.ts";
import { trustOf } from "../trust/state.ts";
import { markUnattended } from "../trust/unattended.ts";
import { UserError } from "../ui/errors.ts";
import { inform, write } from "../ui/output.ts";

/** `devshell reload` writes this file, which direnv watches. */
export const RELOAD_MARK = "reloaded";

/** Nobody typed this `export`, so it needs `allow`. It tells direnv what to watch, also when it fails. */
export async function exportForDirenv(selection: Selection, format: ExportFormat): Promise<void> {
  markUnattended();
  const trust = trustOf(selection.configFile);
  const watched = new Set([selection.configFile, ...trust.records, projectState(selection.folder, RELOAD_MARK)]);
  const attempts: Inputs[] = [];
  try {
    if (trust.kind === "denied") return;
    if (trust.kind === "unknown")
      throw new UserError({
        message: `${selection.configFile} is not allowed yet`,
        help: "read it, then run `devshell allow`",
      });
    const { built, entry, withheld } = await prepareAllowed(selection, trust, {
      onInputs: (inputs) => attempts.push(inputs),
    });
    const { environment, project } = built;
    const more = [
      ...environment.dotenv.map((file) => dotenvPath(entry.root, file)),
      ...watchedPaths(project.config.watch).map(({ path }) => path),
    ];
    for (const path of [...more, ...(await installHooksOnEntry(built)), `${environment.dir}/${MANIFEST}`])
      watched.add(path);
    const notice = trustNotice(selection, trust, withheld);
    if (notice) inform(notice);
    if (format === "github") return await exportToGithub(entry);
    const { variables, calls } = await captureChanges(entry);
    if (format !== "bash") return write(1, formatChanges(variables, format));
    // With the runtime's records, a devshell hook in the same shell sees that the project is entered.
    const begin = [
      `_ds_root=${quote(entry.root)}`,
      "_devshell_unload",
      call("_devshell_begin", environment.dir, "direnv"),
    ];
    write(1, `${makerLines(bash)}${bash.runtime}\n${begin.join("\n")}\n`);
    write(1, Buffer.from(calls, "latin1"));
    if (notice) write(1, "export DEVSHELL_STALE=1\n");
  } finally {
    const files = [
      ...watched,
      ...attempts.flatMap((inputs) => [...inputs.seen.keys(), ...inputs.watched.keys()]),
      ...("files" in trust ? trust.files.keys() : []),
    ];
    if (format === "bash") write(1, `${call("watch_file", ...new Set(files))}\n`);
  }
}
