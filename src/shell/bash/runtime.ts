import entry from "./entry.bash" with { type: "text" };
import record from "./record.bash" with { type: "text" };
import apply from "./runtime.bash" with { type: "text" };
import undo from "./undo.bash" with { type: "text" };
import visit from "./visit.bash" with { type: "text" };

/** What any entry needs. */
export const scriptRuntime: string = record + undo + apply + entry;

export const interactiveRuntime: string = visit;

export const runtime: string = scriptRuntime + interactiveRuntime;
