// Finds a tool among its makers' own releases, as mise would, and pins one file for each system in the lock.

import * as v from "valibot";
import type { ReleaseSource } from "../../config/fallback.ts";
import type { ReleasePin } from "../../nix/lock/lock-file.ts";
import { USUAL_SYSTEMS } from "../../nix/lock/record.ts";
import { shellToken } from "../../nix/run/github-token.ts";
import { compareVersions, fits, isUnreleased } from "../../nix/versions/numbering.ts";
import { UserError } from "../../ui/errors.ts";
import { withProgress } from "../../ui/progress.ts";
import { curl, downloadError } from "./curl.ts";
import { fileForSystem } from "./release-files.ts";

interface Release {
  version: string;
  isPreview: boolean;
  files: { name: string; url: string; sha256?: string }[];
}

const GITHUB_API = "https://api.github.com/";

const gitHubRelease = v.object({
  tag_name: v.string(),
  prerelease: v.boolean(),
  assets: v.array(v.object({ name: v.string(), browser_download_url: v.string(), digest: v.nullish(v.string()) })),
});

const hashiCorpIndex = v.object({
  versions: v.record(v.string(), v.object({ builds: v.array(v.object({ filename: v.string(), url: v.string() })) })),
});

/** Undefined where the server has no such page. */
async function fetchJson<Schema extends v.GenericSchema>(
  url: string,
  schema: Schema,
  token: string | undefined = url.startsWith(GITHUB_API) ? shellToken()?.token : undefined,
): Promise<v.InferOutput<Schema> | undefined> {
  const { status, body } = await curl(url, token);
  if (status === 404) return undefined;
  // Public releases need no token, so one that has expired must not be in the way.
  if (token && status === 401) return fetchJson(url, schema, "");
  const parsed = v.safeParse(v.pipe(v.string(), v.parseJson(), schema), body.toString());
  if (!parsed.success) throw downloadError(url, body.toString(), status >= 400 ? status : undefined);
  return parsed.output as v.InferOutput<Schema>;
}

/** `1.2.0` for `v1.2.0`, `tool-1.2.0` and `tool/v1.2.0`. */
function versionOfTag(tag: string): string {
  return /(?:^|[-_/@])v?(\d.*)$/.exec(tag)?.[1] ?? tag;
}

/** In batches, as each request counts against GitHub's hourly limit and the first one usually has the answer. */
async function* releasesOf(repository: string, version: string | undefined): AsyncGenerator<Release[]> {
  const [owner, name] = repository.split("/");
  // HashiCorp's releases on GitHub have no files.
  const index =
    owner === "hashicorp" && (await fetchJson(`https://releases.hashicorp.com/${name}/index.json`, hashiCorpIndex));
  if (index)
    yield Object.entries(index.versions).map(([version, { builds }]) => ({
      version,
      isPreview: /[-+]/.test(version),
      files: builds.map(({ filename, url }) => ({ name: filename, url })),
    }));
  const mayBeTag = version && !/^\d+(\.\d+)?$/.test(version);
  const tags = mayBeTag ? [...(/^\d/.test(version) ? [`v${version}`] : []), version] : [];
  const pages = [...(version ? tags.map((tag) => `/tags/${encodeURIComponent(tag)}`) : ["/latest"]), "?per_page=100"];
  for (const page of pages) {
    const url = `${GITHUB_API}repos/${owner}/${name}/releases${page}`;
    const found = await fetchJson(url, v.union([v.array(gitHubRelease), gitHubRelease]));
    yield [found ?? []].flat().map(({ tag_name, prerelease, assets }) => ({
      version: versionOfTag(tag_name),
      isPreview: prerelease,
      files: assets.map(({ name, browser_download_url: url, digest }) => ({
        name,
        url,
        sha256: /^sha256:([0-9a-f]{64})$/.exec(digest ?? "")?.[1],
      })),
    }));
  }
}

/** mise's expressions are Rust's, of which JavaScript lacks a few. */
function matcher(pattern: string): RegExp {
  try {
    return new RegExp(pattern);
  } catch {
    throw new UserError({ message: "its `matching_regex` is not understood" });
  }
}

function pinOf({ version, files }: Release, { repository = "", program, pattern = "" }: ReleaseSource): ReleasePin {
  const names = files.map(({ name }) => name).filter((name) => matcher(pattern).test(name));
  const programs = [program?.toLowerCase() ?? [], repository.split("/").reverse()].flat();
  const chosen = USUAL_SYSTEMS.flatMap((system) => {
    const name = fileForSystem(names, system, programs);
    return files.filter((file) => file.name === name).map(({ url, sha256 }) => [system, { url, sha256 }]);
  });
  return { version, files: Object.fromEntries(chosen) };
}

/** The newest release that fits the version and has a file for the system. */
export function findRelease(source: ReleaseSource, system: string): Promise<ReleasePin> {
  const { repository = "" } = source;
  const wanted = source.version && versionOfTag(source.version);
  const isWanted = ({ version, isPreview }: Release): boolean =>
    version === wanted || (!isPreview && !isUnreleased(version) && (!wanted || fits(version, wanted)));
  return withProgress(`looking up the releases of ${repository}`, async () => {
    for await (const releases of releasesOf(repository, source.version)) {
      const pins = releases.filter(isWanted).map((release) => pinOf(release, source));
      const newest = pins.sort((a, b) => compareVersions(b.version, a.version)).find(({ files }) => files[system]);
      if (newest) return newest;
    }
    throw new UserError({
      message: `${repository} has no release ${wanted ? `${wanted} ` : ""}with a file for ${system}`,
      help: `look at https://github.com/${repository.split("/", 2).join("/")}/releases; \`devshell reload\` tries again`,
    });
  });
}
