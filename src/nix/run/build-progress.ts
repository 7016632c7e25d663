// Turns what Nix says while it downloads and builds into progress, and warns of a long build before it starts.
import { backgroundOutput } from "../../ui/background-output.ts";
import { counted } from "../../ui/count.ts";
import { escapeControls, inform } from "../../ui/output.ts";
import type { Progress } from "../../ui/progress.ts";
import { binaryCaches, explainIgnoredCaches } from "./binary-caches.ts";
import type { NixContext } from "./context.ts";
import { storeName, workOf } from "./derivation.ts";
import { storeFolder } from "./process.ts";

const NAMES_SHOWN = 3;

function reasonToCompile(context: NixContext, them: string): string {
  if (context.offline) return `--offline forbids downloading ${them}`;
  if (binaryCaches(context).length === 0) return "Nix has no binary cache: `substituters` in nix.conf is empty";
  const reason = `no binary cache has ${them}`;
  if (context.nixpkgs.overlays.length > 0)
    return `${reason}. An overlay that changes a package also changes all that depend on it`;
  return storeFolder() === "/nix/store"
    ? `${reason}. The public one lacks unfree and insecure packages, and the newest commits of nixpkgs`
    : `${reason}. The public one serves only a store at /nix/store`;
}

/** What a background build says is shown only when it has ended, so there this gives a note for its progress instead. */
function announceCompiling(drvs: readonly string[], context: NixContext): string {
  const names = drvs.filter((drv) => workOf(drv) === "compile").map(storeName);
  if (names.length === 0) return "";
  const more = names.length > NAMES_SHOWN ? ` and ${names.length - NAMES_SHOWN} more` : "";
  const some = names.slice(0, NAMES_SHOWN).join(", ") + more;
  if (backgroundOutput.step) return `; compiling from source: ${some}`;
  const reason = reasonToCompile(context, names.length === 1 ? "it" : "them");
  inform(escapeControls(`building ${counted(names.length, "package")} from source (${some}), because ${reason}`));
  return "";
}

/** Gives a function that takes each line of Nix's log. */
export function reporter(progress: Progress, context: NixContext): (line: string) => void {
  let [total, started, toBuild, size, note] = [0, 0, 0, "", ""];
  const planned: string[] = [];
  return (line) => {
    explainIgnoredCaches(line, context);
    const plan = /^(?:these (\d+)|this) (?:paths?|derivations?) will be (?:(built)|fetched(?: \((.+?) download)?)/.exec(
      line,
    );
    if (plan) {
      const [, count = 1, built, download] = plan;
      total += Number(count);
      if (built) toBuild += Number(count);
      if (download) size = `, ${download} in all`;
    }
    const drv = /^ {2}(\/\S+\.drv)$/.exec(line)?.[1];
    if (drv && planned.push(drv) === toBuild) note = announceCompiling(planned, context);
    const [, verb, path] = /^(building|copying path) '(.+?)'/.exec(line) ?? [];
    if (!path) return;
    const count = `${++started}/${Math.max(total, started)}`;
    progress.step(
      verb === "building"
        ? `building ${storeName(path)} (${count})${note}`
        : `downloading ${storeName(path)} (${count}${size})${note}`,
    );
  };
}
