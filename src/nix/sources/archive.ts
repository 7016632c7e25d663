// Reads a source's tarball as Nix does. Hashing it in memory takes a tenth of the time that `tar` and `nix hash path`
// need, and gives Nix's hash on any file system, also on one that ignores case.

import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";

/** By name. A name has one character for each of its bytes, so that names sort as they do in Nix. */
type Folder = Map<string, Entry>;
type Entry = Folder | { content: Buffer; isExecutable: boolean } | { target: Buffer };

export interface Archive {
  top: Folder;
  /** The time of its newest entry, in seconds. */
  lastModified: number;
}

const BLOCK_BYTES = 512;
const KIND = { file: "0", link: "2", folder: "5", pax: "x", globalPax: "g", longName: "L", longTarget: "K" };
const OWNER_MAY_EXECUTE = 0o100;

function untilNul(bytes: Buffer, start: number, length: number): string {
  const text = bytes.toString("latin1", start, start + length);
  return text.includes("\0") ? text.slice(0, text.indexOf("\0")) : text;
}

/** A pax header holds records of the form `LENGTH KEY=VALUE\n`. */
function paxRecords(content: Buffer): Record<string, string> {
  const records: Record<string, string> = {};
  for (let text = content.toString("latin1"); Number.parseInt(text, 10) > 0; ) {
    const length = Number.parseInt(text, 10);
    const [, key = "", value = ""] = /^\d+ ([^=]*)=(.*)\n$/s.exec(text.slice(0, length)) ?? [];
    records[key] = value;
    text = text.slice(length);
  }
  return records;
}

/** False for a path that leaves the archive, or that leads through or onto an earlier file. */
function place(root: Folder, path: string, entry: Entry): boolean {
  const names = path.split("/").filter((name) => name !== "" && name !== ".");
  let folder = root;
  for (const [depth, name] of names.entries()) {
    const wanted = depth === names.length - 1 ? entry : undefined;
    const known = folder.get(name);
    if (name === ".." || (known && !(known instanceof Map && (!wanted || wanted instanceof Map)))) return false;
    const next = known ?? wanted ?? new Map();
    if (!known) folder.set(name, next);
    if (next instanceof Map) folder = next;
  }
  return true;
}

/** Undefined unless it is a whole tar file with one folder of files and links, which is what git makes. */
export function readArchive(tar: Buffer): Archive | undefined {
  const root: Folder = new Map();
  let lastModified = 0;
  let extended: Record<string, string> = {};
  for (let at = 0; tar[at] !== 0; ) {
    const field = (start: number, length: number): string => untilNul(tar, at + start, length);
    const octal = (start: number, length: number): number => Number.parseInt(field(start, length), 8);
    const [kind, size] = [field(156, 1), octal(124, 12)];
    if (!field(257, 6).startsWith("ustar") || !(size >= 0)) return undefined;
    const content = tar.subarray(at + BLOCK_BYTES, at + BLOCK_BYTES + size);
    if (kind === KIND.pax) extended = paxRecords(content);
    else if (kind === KIND.longName) extended.path = untilNul(content, 0, size);
    else if (kind === KIND.longTarget) extended.linkpath = untilNul(content, 0, size);
    else if (kind !== KIND.globalPax) {
      const entry: Entry | false =
        kind === KIND.file
          ? { content, isExecutable: (octal(100, 8) & OWNER_MAY_EXECUTE) !== 0 }
          : kind === KIND.link
            ? { target: Buffer.from(extended.linkpath ?? field(157, 100), "latin1") }
            : kind === KIND.folder && new Map();
      // GNU's format, which has a space after `ustar`, keeps other things where POSIX has the start of the path.
      const prefix = field(257, 6) === "ustar" ? field(345, 155) : "";
      if (!entry || !place(root, extended.path ?? `${prefix}/${field(0, 100)}`, entry)) return undefined;
      lastModified = Math.max(lastModified, octal(136, 12));
      extended = {};
    }
    at += BLOCK_BYTES * (1 + Math.ceil(size / BLOCK_BYTES));
  }
  const [top] = root.values();
  return root.size === 1 && top instanceof Map ? { top, lastModified } : undefined;
}

/** The hash of the folder in Nix's own archive format, NAR, where each word has its length before it and is padded. */
export function narHashOf({ top }: Archive): string {
  const hasher = new Bun.CryptoHasher("sha256");
  const pending = Buffer.alloc(1 << 16);
  let used = 0;
  const flush = (): void => {
    hasher.update(pending.subarray(0, used));
    pending.fill(0, 0, used);
    used = 0;
  };
  const put = (...words: (string | Buffer)[]): void => {
    for (const word of words) {
      const padded = Math.ceil(word.length / 8) * 8;
      if (used + 8 + padded > pending.length) flush();
      used = pending.writeUInt32LE(word.length, used) + 4;
      if (used + padded > pending.length) {
        flush();
        hasher.update(word).update(Buffer.alloc(padded - word.length));
        continue;
      }
      if (typeof word === "string") pending.write(word, used, "latin1");
      else word.copy(pending, used);
      used += padded;
    }
  };
  const add = (entry: Entry): void => {
    if (entry instanceof Map) {
      put("(", "type", "directory");
      for (const name of [...entry.keys()].sort()) {
        put("entry", "(", "name", name, "node");
        add(entry.get(name) as Entry);
        put(")");
      }
    } else if ("target" in entry) put("(", "type", "symlink", "target", entry.target);
    else put("(", "type", "regular", ...(entry.isExecutable ? ["executable", ""] : []), "contents", entry.content);
    put(")");
  };
  put("nix-archive-1");
  add(top);
  flush();
  return `sha256-${hasher.digest("base64")}`;
}

/** Writes read-only files into a new folder. It throws EEXIST where the file system takes two names for one. */
export async function writeArchive({ top }: Archive, destination: string): Promise<void> {
  const folders: [Buffer, Folder][] = [[Buffer.from(destination), top]];
  for (const [index, [parent, folder]] of folders.entries()) {
    mkdirSync(parent);
    for (const [name, entry] of folder) {
      const path = Buffer.concat([parent, Buffer.from(`/${name}`, "latin1")]);
      if (entry instanceof Map) folders.push([path, entry]);
      else if ("target" in entry) symlinkSync(entry.target, path);
      else writeFileSync(path, entry.content, { flag: "wx", mode: entry.isExecutable ? 0o555 : 0o444 });
    }
    // The spinner and Ctrl-C need a turn.
    if (index % 1000 === 0) await Bun.sleep(0);
  }
}
