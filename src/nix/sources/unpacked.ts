// Nix imports a tarball through a git repository and then copies it into its store, which for nixpkgs costs several
// times as much as unpacking it. So devshell keeps each revision of nixpkgs as a plain folder in its cache.

import { readdirSync, readFileSync, realpathSync, renameSync } from "node:fs";
import { basename } from "node:path";
import { cachePath } from "../../cache/layout.ts";
import { removeTree } from "../../cache/publish.ts";
import { findHostProgram } from "../../host/environment.ts";
import { makePrivateFolder, statIfPresent, temporaryName, unlessMissing } from "../../host/files.ts";
import { errorCode, type Origin, UserError } from "../../ui/errors.ts";
import type { NixContext } from "../run/context.ts";
import { failedDownloads, isGitHub } from "../run/download-failures.ts";
import { nixProblem, parseNixJson } from "../run/errors.ts";
import { hasGitHubToken } from "../run/github-token.ts";
import { runNix, storeFolder } from "../run/process.ts";
import { type Archive, narHashOf, readArchive, writeArchive } from "./archive.ts";

const NIX_BASE32 = "0123456789abcdfghijklmnpqrsvwxyz";
const MAX_TAR_BYTES = 2 ** 31;

/** What to download, and what an error calls it. */
export interface Download {
  url: string;
  label: string;
  origin?: Origin;
}

/** Where Nix stores a source with this hash: the SHA-256 of its description, folded to 20 bytes. */
export function sourceStorePath(narHash: string): string {
  const hex = Buffer.from(narHash.replace("sha256-", ""), "base64").toString("hex");
  const digest = new Bun.CryptoHasher("sha256").update(`source:sha256:${hex}:${storeFolder()}:source`).digest();
  const folded = Buffer.from(digest.subarray(0, 20).map((byte, index) => byte ^ (digest[index + 20] ?? 0)));
  const number = BigInt(`0x${folded.reverse().toString("hex")}`);
  const digits = Array.from(number.toString(32).padStart(32, "0"), (digit) => NIX_BASE32[Number.parseInt(digit, 32)]);
  return `${storeFolder()}/${digits.join("")}-source`;
}

/** Without links, since Nix reports the files that it reads by either path. */
export function sourcesFolder(): string {
  return unlessMissing(() => realpathSync(cachePath("sources"))) ?? cachePath("sources");
}

/** It has the name that it would have in the store, since a package that copies all of nixpkgs depends on that name. */
export function unpackedFolder(narHash: string): string {
  return `${sourcesFolder()}/${basename(sourceStorePath(narHash))}`;
}

export function unpackedFolders(): string[] {
  const names = unlessMissing(() => readdirSync(sourcesFolder())) ?? [];
  return names.filter((name) => name.endsWith("-source")).map((name) => `${sourcesFolder()}/${name}`);
}

/**
 * Has Nix download a file, so that its proxy, certificates and retries apply. This way Nix sends no token, so the
 * result is undefined where GitHub refuses and the user has one.
 */
export async function downloadFile({ url, label, origin }: Download, context: NixContext): Promise<Buffer | undefined> {
  const mayUseToken = isGitHub(url) && hasGitHubToken();
  const args = ["store", "prefetch-file", "--json", "--name", "download", url];
  const { ok, stdout, log } = await runNix("nix", args, { ...context, triesOnce: mayUseToken }, { origin });
  if (ok) return unlessMissing(() => readFileSync(parseNixJson<{ storePath: string }>(stdout).storePath));
  if (mayUseToken && failedDownloads(log).length > 0) return undefined;
  throw new UserError(nixProblem(`cannot fetch ${label}`, log, origin));
}

/** GitHub uses gzip, and the channels of nixpkgs use xz or zstd. */
function decompressed(file: Buffer): Buffer | undefined {
  const magic = file.toString("hex", 0, 2);
  const xz = magic === "fd37" && findHostProgram("xz");
  if (xz) return Bun.spawnSync([xz, "-d"], { stdin: file, env: {}, maxBuffer: MAX_TAR_BYTES }).stdout;
  try {
    const tar =
      magic === "28b5" ? Bun.zstdDecompressSync(file) : Bun.gunzipSync(new Uint8Array(file), { library: "libdeflate" });
    return Buffer.from(tar.buffer, tar.byteOffset, tar.byteLength);
  } catch {
    return undefined;
  }
}

/** False where this file system cannot hold the archive's names. */
async function publish(archive: Archive, narHash: string): Promise<boolean> {
  makePrivateFolder(cachePath("sources"));
  const folder = unpackedFolder(narHash);
  const draft = temporaryName(folder);
  try {
    await writeArchive(archive, draft);
    renameSync(draft, folder);
  } catch (error) {
    if (!["EEXIST", "ENOTEMPTY", "EILSEQ"].includes(errorCode(error) ?? "")) throw error;
  } finally {
    removeTree(draft);
  }
  // Another devshell may have been quicker.
  return statIfPresent(folder) !== undefined;
}

/** Downloads a tarball and keeps its content, under the hash that it turns out to have. Undefined leaves it to Nix. */
export async function unpackTarball(
  download: Download,
  context: NixContext,
): Promise<{ narHash: string; lastModified: number } | undefined> {
  const file = await downloadFile(download, context);
  const tar = file && decompressed(file);
  const archive = tar && readArchive(tar);
  if (!archive) return undefined;
  const narHash = narHashOf(archive);
  const isAtHand = [unpackedFolder(narHash), sourceStorePath(narHash)].some((path) => statIfPresent(path));
  return isAtHand || (await publish(archive, narHash)) ? { narHash, lastModified: archive.lastModified } : undefined;
}
