import { UserError } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";

export interface DecodedText {
  /** Without its byte-order mark, with its line ends as they were. */
  text: string;
  /** Empty where the file has none. */
  byteOrderMark: string;
}

const MAX_TEXT_BYTES = 1024 * 1024;

/** `text` holds U+FFFD or NUL where the bytes were not UTF-8 text. */
function notUtf8(file: string, text: string): UserError {
  const before = text.split(/[\ufffd\0]/, 1)[0]?.split("\n") ?? [];
  return new UserError({
    message: `${displayPath(file)} is not UTF-8 text: it may be in Latin-1, Windows-1252 or UTF-16`,
    // The line is not quoted: in a dotenv file it could be a secret.
    origin: { file, line: before.length, column: (before.at(-1)?.length ?? 0) + 1, text: "" },
    help: "save it as UTF-8",
  });
}

export function decodeFile(file: string, bytes: Uint8Array): DecodedText {
  if (bytes.length > MAX_TEXT_BYTES) {
    throw new UserError({
      message: `${displayPath(file)} is over 1 MiB`,
      help: "move large texts to files of their own",
    });
  }
  const text = new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes);
  if (text.includes("\0") || !Buffer.from(text).equals(bytes)) throw notUtf8(file, text);
  const byteOrderMark = text.startsWith("\ufeff") ? "\ufeff" : "";
  return { text: text.slice(byteOrderMark.length), byteOrderMark };
}

/** The file's text with LF line ends, whatever it was saved with. */
export function decodeText(file: string, bytes: Uint8Array): string {
  return decodeFile(file, bytes).text.replace(/\r\n?/g, "\n");
}
