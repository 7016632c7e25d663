// Puts a tool's own release into the Nix store, where nixpkgs does not serve. From there on it is a package like any other.

import { existsSync, rmSync } from "node:fs";
import { cachePath } from "../../cache/layout.ts";
import type { Documents } from "../../config/documents.ts";
import type { ReleaseFile, ReleaseSource } from "../../config/fallback.ts";
import { currentSystem } from "../../host/environment.ts";
import { readIfPresent, writeAtomically } from "../../host/files.ts";
import { hashBytes, hashData } from "../../host/hash.ts";
import { plainTemporaryFolder } from "../../nix/flake/private-files.ts";
import type { ReleasePin } from "../../nix/lock/lock-file.ts";
import { NeedsNixError } from "../../nix/run/context.ts";
import { offlineProblem } from "../../nix/run/offline.ts";
import { addToStore } from "../../nix/run/realise.ts";
import { fits } from "../../nix/versions/numbering.ts";
import { UserError } from "../../ui/errors.ts";
import { withProgress } from "../../ui/progress.ts";
import { type Answer, curl, downloadError } from "./curl.ts";
import { programOfFile } from "./release-files.ts";
import { findRelease } from "./releases.ts";
import { type Choice, splitName, type Wish } from "./substitutes.ts";
import type { ToolPins } from "./tool-pins.ts";
import { unpackRelease } from "./unpack-release.ts";

/** The options that choose a file are part of the key, so that a pin does not outlive them. */
function pinKey({ repository, version, program = "", pattern = "" }: ReleaseSource): string {
  const options = program || pattern ? `#${hashBytes(`${program} ${pattern}`).slice(0, 8)}` : "";
  return `repo:${repository}${version ? `@${version}` : ""}${options}`;
}

/** The releases that can stand for one package. */
export class Releases {
  readonly sources: readonly ReleaseSource[];
  private fetched?: Promise<string>;
  private readonly answers = new Map<string, Answer>();

  constructor(
    private readonly wish: Wish,
    fallbacks: Documents["fallbacks"],
    private readonly pins: ToolPins,
  ) {
    const { base, version } = splitName(wish.name);
    // A first part with a dot is another host than GitHub.
    const repository = /^repo:([\w-]+\/[\w./-]+)$/.exec(base)?.[1];
    this.sources = fallbacks?.[wish.name]?.releases ?? (repository ? [{ repository, version }] : []);
  }

  /** A linter or generator of another series gives other results. On NixOS most released programs do not start. */
  areBetterThan({ name, otherVersion }: Choice): boolean {
    return (
      this.pinnedVersions().length > 0 ||
      this.sources.some(({ repository, version = "" }) => {
        const series = repository && /\d+(\.\d+)?/.exec(version)?.[0];
        return !name || (!!otherVersion && !!series && !fits(otherVersion, series) && !existsSync("/etc/NIXOS"));
      })
    );
  }

  private pinOf(source: ReleaseSource): ReleasePin | undefined {
    const pin = source.file ? undefined : this.pins.get(pinKey(source));
    return typeof pin === "object" && pin.files[currentSystem()] ? pin : undefined;
  }

  private fileOf(source: ReleaseSource): ReleaseFile | undefined {
    return source.file ?? this.pinOf(source)?.files[currentSystem()];
  }

  /** The version of each pin that the lock has for them. */
  pinnedVersions(): [key: string, version: string][] {
    return this.sources.flatMap((source) => {
      const pin = this.pinOf(source);
      return pin ? [[pinKey(source), pin.version]] : [];
    });
  }

  private note(): string {
    return cachePath("packages", `${hashData(this.sources.map((one) => [this.fileOf(one), one.program]))}.release`);
  }

  /** The store path, if they have been downloaded. */
  stored(): string | undefined {
    const path = readIfPresent(this.note())?.toString();
    return path && existsSync(path) ? path : undefined;
  }

  /** Pins and downloads what is missing, and gives the store path. It tries only once. */
  fetch(): Promise<string> {
    this.fetched ??= this.pinAndStore();
    return this.fetched;
  }

  private async pinAndStore(): Promise<string> {
    const { sources, pins, wish } = this;
    for (const source of sources.filter((one) => !this.fileOf(one)))
      await pins.add(pinKey(source), wish.origin, () => this.lookUp(source));
    return this.stored() ?? this.store();
  }

  /** Where the server gives no checksum, the lock gets that of the first download. */
  private async lookUp(source: ReleaseSource): Promise<ReleasePin> {
    const pin = await findRelease(source, currentSystem());
    const file = pin.files[currentSystem()] as ReleaseFile;
    file.sha256 ??= Bun.SHA256.hash(await this.download(file), "hex");
    return pin;
  }

  private async download({ url, sha256 }: ReleaseFile): Promise<Buffer> {
    const answer = this.answers.get(url) ?? (await withProgress(`downloading ${url}`, () => curl(url)));
    const { status, body } = answer;
    this.answers.set(url, answer);
    if (status !== 200) throw downloadError(url, body.toString(), status);
    if (!sha256 || Bun.SHA256.hash(body, "hex") === sha256) return body;
    throw new UserError({ message: `${url} does not have the checksum that the lock gives` });
  }

  private async store(): Promise<string> {
    const { sources, wish } = this;
    const { context } = this.pins;
    if (!context.mayStartNix) throw new NeedsNixError();
    if (context.offline) throw new UserError(offlineProblem(`the release of \`${wish.name}\``));
    const title = splitName(wish.name).base.replace(/.*[:/]/, "");
    const folder = plainTemporaryFolder(cachePath("scratch"));
    try {
      const byUrl = new Map(sources.map((source) => [this.fileOf(source)?.url ?? "", source]));
      for (const [url, source] of byUrl) {
        const fileName = url.replace(/[?#].*/, "").replace(/.*\//, "");
        const name = source.program ?? (/^\w[\w.+-]*$/.exec(programOfFile(fileName))?.[0] || title);
        unpackRelease(
          { fileName, body: await this.download(this.fileOf(source) as ReleaseFile) },
          folder,
          name,
          !!source.program,
        );
      }
      const version = this.pinnedVersions()[0]?.[1] ?? sources[0]?.version ?? "release";
      const name = `${title}-${version}`.replace(/[^\w.+-]|^\./g, "_");
      const path = await addToStore(folder, name, name, context);
      writeAtomically(this.note(), path);
      return path;
    } finally {
      this.answers.clear();
      rmSync(folder, { recursive: true, force: true });
    }
  }
}
