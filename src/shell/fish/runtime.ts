import entry from "./entry.fish" with { type: "text" };
import record from "./record.fish" with { type: "text" };
import apply from "./runtime.fish" with { type: "text" };
import undo from "./undo.fish" with { type: "text" };
import visit from "./visit.fish" with { type: "text" };

export const runtime: string = record + undo + apply + entry + visit;
