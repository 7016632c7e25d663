// Writes an OCI image as one tar file. Nothing in it tells when, where or by whom it was made.

import { createReadStream, mkdirSync, renameSync, statSync, writeFileSync } from "node:fs";
import { UserError } from "../ui/errors.ts";

interface Descriptor {
  mediaType: string;
  digest: string;
  size: number;
}

/** The fields of the specification's `config` object. */
export interface ContainerConfig {
  Env: string[];
  Entrypoint: string[];
  WorkingDir: string;
}

const MEDIA_TYPE = "application/vnd.oci.image";
const REPRODUCIBLE = "--format=gnu --sort=name --mtime=@1 --owner=0 --group=0 --numeric-owner --hard-dereference";

export class OciArchive {
  private readonly layers: Descriptor[] = [];

  /** `tar` is GNU tar, and `folder` a new folder in which the archive is laid out. */
  constructor(
    private readonly tar: string,
    private readonly folder: string,
  ) {
    mkdirSync(`${folder}/blobs/sha256`, { recursive: true });
  }

  /** `paths` start at `top`, which stands for the image's `/`. Layers stay uncompressed, as a push compresses them. */
  async addLayer(top: string, paths: readonly string[]): Promise<void> {
    const draft = `${this.folder}/draft`;
    await this.pack(draft, top, paths);
    this.layers.push(await this.addBlob(draft, `${MEDIA_TYPE}.layer.v1.tar`));
  }

  /** `name` is the image's name in Docker and Podman, and its tag is `latest`. */
  async write(file: string, name: string, container: ContainerConfig): Promise<void> {
    const { layers, folder } = this;
    const platform = { architecture: process.arch === "x64" ? "amd64" : process.arch, os: "linux" };
    const rootfs = { type: "layers", diff_ids: layers.map(({ digest }) => digest) };
    const config = await this.addJson("config", { ...platform, config: container, rootfs });
    const mediaType = `${MEDIA_TYPE}.manifest.v1+json`;
    const manifest = await this.addJson("manifest", { schemaVersion: 2, mediaType, config, layers });
    const annotations = {
      "org.opencontainers.image.ref.name": "latest",
      "io.containerd.image.name": `docker.io/library/${name}:latest`,
    };
    const files = {
      "oci-layout": { imageLayoutVersion: "1.0.0" },
      "index.json": { schemaVersion: 2, manifests: [{ ...manifest, platform, annotations }] },
      // `docker load` reads this file, unless Docker keeps its images in containerd.
      "manifest.json": [{ Config: pathOf(config), RepoTags: [`${name}:latest`], Layers: layers.map(pathOf) }],
    };
    for (const [path, content] of Object.entries(files)) writeFileSync(`${folder}/${path}`, JSON.stringify(content));
    await this.pack(file, folder, [...Object.keys(files), "blobs"]);
  }

  private addJson(kind: string, content: unknown): Promise<Descriptor> {
    writeFileSync(`${this.folder}/draft`, JSON.stringify(content));
    return this.addBlob(`${this.folder}/draft`, `${MEDIA_TYPE}.${kind}.v1+json`);
  }

  private async addBlob(draft: string, mediaType: string): Promise<Descriptor> {
    const hash = new Bun.CryptoHasher("sha256");
    for await (const chunk of createReadStream(draft)) hash.update(chunk);
    const blob = { mediaType, digest: `sha256:${hash.digest("hex")}`, size: statSync(draft).size };
    renameSync(draft, `${this.folder}/${pathOf(blob)}`);
    return blob;
  }

  private async pack(file: string, top: string, paths: readonly string[]): Promise<void> {
    const argv = [this.tar, ...REPRODUCIBLE.split(" "), "--force-local", "-cf", file, "-C", top, "--", ...paths];
    const child = Bun.spawn(argv, { env: {}, stdio: ["ignore", "ignore", "pipe"] });
    const [detail, code] = await Promise.all([child.stderr.text(), child.exited]);
    if (code !== 0)
      throw new UserError({
        message: "the image cannot be written",
        detail,
        help: "it needs twice its size in free space",
      });
  }
}

function pathOf({ digest }: Descriptor): string {
  return `blobs/${digest.replace(":", "/")}`;
}
