import { BUILD_ID } from "../version.ts";
import type { Dialect } from "./dialect.ts";
import { quote } from "./quote.ts";

/** A shell reads our code at its start or at every entry, and is slow at it. No string in it minds its indentation. */
export function stripped(code: string): string {
  return code.replace(/^\s*(#.*\n\s*)*/gm, "");
}

/** The lines that go before a runtime, by which it finds the binary that it belongs to. */
export function makerLines({ assign }: Pick<Dialect, "assign">, binary: string = process.execPath): string {
  return `${assign("_devshell_maker", quote(binary))}\n${assign("_devshell_made_by", quote(BUILD_ID))}\n`;
}
