import { ZSH_NUMBERS } from "../numbers.ts";
import entry from "./entry.zsh" with { type: "text" };
import record from "./record.zsh" with { type: "text" };
import apply from "./runtime.zsh" with { type: "text" };
import undo from "./undo.zsh" with { type: "text" };
import visit from "./visit.zsh" with { type: "text" };

const numbers = `_devshell_numbers='|${ZSH_NUMBERS.join("|")}|'\n`;

export const runtime: string = numbers + record + undo + apply + entry + visit;
