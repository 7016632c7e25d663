// A file's name, an argument or a variable need not be UTF-8. As text it then has U+FFFD for its bytes. Where the bytes
// matter we hold it "raw": as a string with one Latin-1 character for each byte.
import { readdirSync } from "node:fs";
import { unlessFaulty } from "../ui/errors.ts";

export function toRaw(text: string): string {
  return Buffer.from(text).toString("latin1");
}

export function bytesOf(raw: string): Buffer {
  return Buffer.from(raw, "latin1");
}

export function toText(raw: string): string {
  return bytesOf(raw).toString();
}

export function isLossy(path: string): boolean {
  return path.includes("\uFFFD");
}

/** The paths on the disk that read as this text. Several names can read the same. */
export function pathsBehind(path: string): (string | Buffer)[] {
  if (!isLossy(path)) return [path];
  let found = [Buffer.from(path.startsWith("/") ? "" : ".")];
  for (const name of path.split("/").filter(Boolean)) {
    found = found.flatMap((parent) => {
      const folder = Buffer.concat([parent, Buffer.from("/")]);
      const names = isLossy(name) ? unlessFaulty(() => readdirSync(folder, "buffer")) : [Buffer.from(name)];
      const same = (names ?? []).filter((each) => Buffer.from(each).toString() === name);
      return same.map((each) => Buffer.concat([folder, each]));
    });
  }
  return found.sort(Buffer.compare);
}
