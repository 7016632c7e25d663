import { UserError } from "../ui/errors.ts";
import { displayPath } from "../ui/report.ts";

export type Encoding = "utf-8" | "utf-16le" | "utf-16be";

export interface DecodedText {
  /** Without its byte-order mark, with its line ends as they were. */
  text: string;
  encoding: Encoding;
  byteOrderMark: boolean;
}

const MAX_TEXT_BYTES = 1024 * 1024;
const SAVE_AS_UTF8 = "save it as UTF-8";

function detectEncoding(bytes: Uint8Array): Encoding | "utf-32" {
  const [a, b, c, d] = bytes;
  if ((a === 0 && b === 0 && (c === 0 ? d !== 0 : c === 0xfe)) || (a !== 0 && c === 0 && d === 0)) return "utf-32";
  if ((a === 0xff && b === 0xfe) || (a !== 0 && b === 0)) return "utf-16le";
  if ((a === 0xfe && b === 0xff) || (a === 0 && b)) return "utf-16be";
  return "utf-8";
}

function notText(file: string, bytes: Uint8Array, encoding: Encoding): UserError {
  const before = new TextDecoder(encoding).decode(bytes).split("\ufffd", 1)[0]?.split("\n") ?? [];
  const likely = encoding === "utf-8" ? "another encoding, such as Latin-1 or Windows-1252" : "a damaged encoding";
  return new UserError({
    message: `${displayPath(file)} is not valid ${encoding.toUpperCase()}: it has ${likely}`,
    // The line is not quoted: in a dotenv file it could be a secret.
    origin: { file, line: before.length, column: (before.at(-1)?.length ?? 0) + 1, text: "" },
    help: SAVE_AS_UTF8,
  });
}

export function decodeFile(file: string, bytes: Uint8Array): DecodedText {
  if (bytes.length > MAX_TEXT_BYTES) {
    throw new UserError({
      message: `${displayPath(file)} is over 1 MiB`,
      help: "move large texts to files of their own",
    });
  }
  const encoding = detectEncoding(bytes);
  if (encoding === "utf-32") {
    throw new UserError({ message: `${displayPath(file)} has the encoding UTF-32`, help: SAVE_AS_UTF8 });
  }
  try {
    const text = new TextDecoder(encoding, { fatal: true, ignoreBOM: true }).decode(bytes);
    const byteOrderMark = text.startsWith("\ufeff");
    return { text: byteOrderMark ? text.slice(1) : text, encoding, byteOrderMark };
  } catch {
    throw notText(file, bytes, encoding);
  }
}

/** The file's text with LF line ends, whatever it was saved with. */
export function decodeText(file: string, bytes: Uint8Array): string {
  return decodeFile(file, bytes).text.replace(/\r\n?/g, "\n");
}
