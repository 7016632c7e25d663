import { withLock } from "../cache/lock.ts";
import { Inputs } from "../config/inputs.ts";
import { reportGaps } from "../edit/lock-gaps.ts";
import { lockOf, nextLock, saveLock } from "../edit/relock.ts";
import { readLock } from "../nix/lock/lock-file.ts";
import { selectProject } from "../project/selection.ts";
import { counted } from "../ui/count.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { displayPath } from "../ui/report.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  details:
    "Pins the sources that have no pin, and moves none. With --locked it evaluates every package, and only checks that the lock is up to date.",
  example: "devshell lock\ndevshell lock --locked",
  flags: [{ name: "refresh", description: "evaluate the packages that the lock has too" }],
  run({ options }) {
    const selection = selectProject(options);
    return withLock(selection.folder, async () => {
      const inputs = new Inputs();
      const reuse = !options.locked && !options.refresh;
      const next = await nextLock(selection, inputs, readLock(lockOf(selection, inputs)), reuse);
      const changed = saveLock(selection, next);
      reportGaps(next);
      const file = escapeControls(displayPath(next.files.path));
      const requests = next.records.map(({ request }) => request);
      const packages = counted(new Set(requests.flatMap(({ ref }) => (ref.origin ? ref.name : []))).size, "package");
      const systems = counted(new Set(requests.map(({ system }) => system)).size, "system");
      if (next.text === undefined)
        inform(changed ? `removed ${file}: there is nothing to lock` : "there is nothing to lock");
      else if (!changed) inform(`${file} is up to date`);
      else inform(`wrote ${file}${requests.length > 0 ? `: ${packages} for ${systems}` : ""}`);
    });
  },
};
