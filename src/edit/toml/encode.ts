import type { DecodedText } from "../../config/decode.ts";

/** The reverse of `decodeFile`. */
export function encodeFile({ text, encoding, byteOrderMark }: DecodedText): Buffer {
  const bytes = Buffer.from(byteOrderMark ? `\ufeff${text}` : text, encoding === "utf-8" ? "utf8" : "utf16le");
  return encoding === "utf-16be" ? bytes.swap16() : bytes;
}
