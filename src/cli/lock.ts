import { withLock } from "../cache/lock.ts";
import { Inputs } from "../config/inputs.ts";
import { reportGaps } from "../edit/lock-gaps.ts";
import { currentLock, lockPath, nextLock, saveLock } from "../edit/relock.ts";
import { selectProject } from "../project/selection.ts";
import { counted } from "../ui/count.ts";
import { escapeControls, inform } from "../ui/output.ts";
import { displayPath } from "../ui/report.ts";
import type { Subcommand } from "./command.ts";

export const command: Subcommand = {
  details:
    "Pins the sources that have no pin, and moves none. With --locked it only checks that the lock is up to date.",
  example: "devshell lock\ndevshell lock --locked",
  run({ options }) {
    const selection = selectProject(options);
    return withLock(selection.folder, async () => {
      const inputs = new Inputs();
      const next = await nextLock(selection, inputs, currentLock(selection, inputs), false);
      const changed = saveLock(selection, next.text);
      reportGaps(next);
      const file = escapeControls(displayPath(lockPath(selection)));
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
