import { cachePath } from "../cache/layout.ts";
import { processTable } from "../host/process/table.ts";
import { toText } from "../host/raw-names.ts";

/** The environments that a running process was started in, this one included. */
export function occupiedEnvironments(): Set<string> {
  const prefix = `${cachePath("environments")}/`;
  const texts = [...processTable.descriptions().map(toText), process.env.DEVSHELL_DIR ?? ""];
  return new Set(
    texts.flatMap((text) =>
      text
        .split(prefix)
        .slice(1)
        .map((rest) => prefix + /^\w*/.exec(rest)?.[0]),
    ),
  );
}
