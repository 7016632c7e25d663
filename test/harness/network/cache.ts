// A binary cache. It serves what a test has copied into it, and can make up the outputs of evaluated derivations.
import { createHash, sign } from "node:crypto";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { type Answer, CACHE_KEY_NAME, type StandIns, type State } from "./state.ts";

const NIX_BASE32 = "0123456789abcdfghijklmnpqrsvwxyz";

const readDerivations = new Set<string>();
/** Output paths by their hash. They are remembered when the store is emptied. */
const outputs = new Map<string, string>();

function learnOutputs(store: string): void {
  for (const name of existsSync(store) ? readdirSync(store) : []) {
    if (!name.endsWith(".drv") || readDerivations.has(name)) continue;
    const list = /^Derive\(\[(.*?)\]/.exec(readFileSync(join(store, name), "utf8"))?.[1];
    if (list) readDerivations.add(name);
    // An output with a fixed hash cannot be made up.
    for (const [, path = ""] of list?.matchAll(/\("[^"]+","([^"]+)","",""\)/g) ?? [])
      outputs.set(basename(path).slice(0, 32), path);
  }
}

function nixBase32(bytes: Buffer): string {
  const value = BigInt(`0x${Buffer.from(bytes).reverse().toString("hex")}`);
  const digits = value.toString(32).padStart(Math.ceil((bytes.length * 8) / 5), "0");
  return Array.from(digits, (digit) => NIX_BASE32[Number.parseInt(digit, 32)]).join("");
}

/** The words of a folder in Nix's archive format. A text that starts with `->` is a link. */
function folderWords(files: [path: string[], text: string][]): string[] {
  const names = [...new Set(files.map(([[name = ""]]) => name))].sort();
  const entries = names.flatMap((name) => {
    const inside = files.flatMap(([[first, ...rest], text]): typeof files => (first === name ? [[rest, text]] : []));
    const text = inside.find(([rest]) => rest.length === 0)?.[1];
    return ["entry", "(", "name", name, "node", ...(text === undefined ? folderWords(inside) : fileWords(text)), ")"];
  });
  return ["(", "type", "directory", ...entries, ")"];
}

function fileWords(text: string): string[] {
  if (text.startsWith("->")) return ["(", "type", "symlink", "target", text.slice(2).trim(), ")"];
  return ["(", "type", "regular", ...(text.startsWith("#!") ? ["executable", ""] : []), "contents", text, ")"];
}

function standInArchive(name: string, standIns: StandIns): Buffer {
  const program = name.replace(/-\d.*/, "");
  const chosen = Object.entries(standIns.files).find(([pattern]) => new RegExp(pattern).test(name))?.[1];
  const isMainOutput = !/-(dev|lib|man|doc|info|debug)$/.test(name);
  const files = chosen ?? (isMainOutput ? { [`bin/${program}`]: `#!/bin/sh\necho ${name}\n` } : {});
  const words = ["nix-archive-1", ...folderWords(Object.entries(files).map(([path, text]) => [path.split("/"), text]))];
  return Buffer.concat(
    words.map((word) => {
      const length = Buffer.byteLength(word);
      const padded = Buffer.alloc(8 + Math.ceil(length / 8) * 8);
      padded.writeBigUInt64LE(BigInt(length));
      padded.write(word, 8);
      return padded;
    }),
  );
}

export function answerAsCache({ pathname }: URL, { store, standIns }: State, folder: string): Answer {
  if (pathname === "/nix-cache-info") return { status: 200, body: `StoreDir: ${store}\nWantMassQuery: 1\n` };
  const copied = join(folder, "cache", pathname);
  if (existsSync(copied)) return { status: 200, body: readFileSync(copied) };
  const [, hash = "", kind] = /(\w{32})\.(narinfo|nar)$/.exec(pathname) ?? [];
  if (standIns && !outputs.has(hash)) learnOutputs(store);
  const path = outputs.get(hash);
  const name = basename(path ?? "").slice(33);
  if (!standIns || !path || (standIns.except && new RegExp(standIns.except).test(name))) return { status: 404 };
  const archive = standInArchive(name, standIns);
  if (kind === "nar") return { status: 200, body: archive };
  const narHash = `sha256:${nixBase32(createHash("sha256").update(archive).digest())}`;
  const key = readFileSync(join(folder, "cache.pem"));
  const signature = sign(null, Buffer.from(`1;${path};${narHash};${archive.length};`), key).toString("base64");
  const fields = {
    StorePath: path,
    URL: `nar/${hash}.nar`,
    Compression: "none",
    FileHash: narHash,
    FileSize: archive.length,
    NarHash: narHash,
    NarSize: archive.length,
    References: "",
    Sig: `${CACHE_KEY_NAME}:${signature}`,
  };
  const lines = Object.entries(fields).map(([field, value]) => `${field}: ${value}\n`);
  return { status: 200, body: lines.join("") };
}
