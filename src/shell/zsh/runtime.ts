import entry from "./entry.zsh" with { type: "text" };
import apply from "./runtime.zsh" with { type: "text" };
import undo from "./undo.zsh" with { type: "text" };
import visit from "./visit.zsh" with { type: "text" };

export const runtime: string = undo + apply + entry + visit;
