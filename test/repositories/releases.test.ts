// Tools of mise and asdf that come from their makers' releases, on a loopback GitHub.
import { expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { fileForSystem, programOfFile } from "../../src/project/tools/release-files.ts";
import { HOOK, sandbox } from "../harness/index.ts";
import { network } from "../harness/network.ts";

const API = "https://api.github.com/repos";
const HERE = `${process.platform}_${process.arch === "arm64" ? "arm64" : "amd64"}`;
const PLATFORMS = ["linux_amd64", "linux_arm64", "darwin_amd64", "darwin_arm64"];

async function world(files) {
  const box = sandbox(files);
  const net = await network(box);
  const published = {};
  /** Each program is a lone file for each platform, and prints its file's name and the tag. */
  const release = (repository, tag, { programs = [repository.split("/")[1]], prerelease = false } = {}) => {
    const assets = programs.flatMap((program) =>
      PLATFORMS.map((platform) => {
        const name = `${program}_${platform}`;
        const [url, text] = [
          `https://github.com/${repository}/releases/download/${tag}/${name}`,
          `#!/bin/sh\necho ${program} ${tag}\n`,
        ];
        net.serve(url, text);
        return { name, browser_download_url: url, digest: `sha256:${Bun.SHA256.hash(text, "hex")}` };
      }),
    );
    const one = { tag_name: tag, prerelease, assets };
    published[repository] = [one, ...(published[repository] ?? [])];
    net.serve(`${API}/${repository}/releases`, JSON.stringify(published[repository]));
    net.serve(`${API}/${repository}/releases/tags/${encodeURIComponent(tag)}`, JSON.stringify(one));
    if (!prerelease) net.serve(`${API}/${repository}/releases/latest`, JSON.stringify(one));
  };
  const run = (line, options = {}) => box.must(["devshell", "run", "sh", "-c", line], options);
  return { box, net, release, run };
}

test("a tool that nixpkgs lacks comes from its release after allow, and then needs no network", async () => {
  const { box, net, release, run } = await world({
    "mise.toml": `[tools]
hk = "1.2"
"github:acme/exact" = "1.0.0"
"aqua:acme/newest" = "latest"
"ubi:acme/tagged[exe=tg]" = { version = "2.0.0", version_prefix = "cli/" }`,
  });
  box.commit();
  for (const tag of ["v1.2.0", "v1.2.10", "v1.3.0", "v1.2.9"]) release("jdx/hk", tag);
  release("jdx/hk", "v1.2.11", { prerelease: true });
  for (const tag of ["1.0.0", "1.0.1"]) release("acme/exact", tag);
  for (const tag of ["v1.0.0", "v3.0.0"]) release("acme/newest", tag);
  for (const tag of ["cli/2.0.0", "server/2.0.0"]) release("acme/tagged", tag);
  const t = await box.terminal("bash", { rc: HOOK.bash });
  expect(net.requests()).toEqual([]);
  expect(await t.run("devshell allow")).toContain("come from their makers' releases");
  const [line, output] = ["hk; exact; newest; tg", "hk v1.2.10\nexact 1.0.0\nnewest v3.0.0\ntagged cli/2.0.0"];
  expect(await t.run(line)).toBe(output);
  expect(box.must(["git", "status", "--porcelain"])).toBe("");
  net.requests();
  box.must(["devshell", "gc"]);
  expect(run(line)).toBe(output);
  expect(net.requests()).toEqual([]);
});

test("the lock gives a team the same release, with a checked file for each system, until update moves it", async () => {
  const { box, net, release, run } = await world({
    "devshell.toml": 'imports = ["mise.toml"]',
    "mise.toml": 'tools."github:acme/own" = "1"',
  });
  release("acme/own", "v1.0.0");
  expect(run("own")).toBe("own v1.0.0");
  expect(Object.keys(JSON.parse(box.read("devshell.lock")).tools["repo:acme/own@1"].files)).toHaveLength(4);
  release("acme/own", "v1.1.0");
  box.must(["devshell", "lock"]);
  net.newMachine();
  expect(box.must(["devshell", "--locked", "run", "own"])).toBe("own v1.0.0");
  const lock = box.read("devshell.lock");
  net.fail(`${API}/acme`, 403);
  expect(box.devshell("update")).toMatchObject({ code: 1, stderr: expect.stringContaining("limiting requests") });
  expect(box.devshell("--offline", "update").code).toBe(1);
  expect([box.read("devshell.lock"), run("own")]).toEqual([lock, "own v1.0.0"]);
  net.heal();
  expect(box.must(["devshell", "update", "own"])).toMatch(/acme\/own@1 +1\.0\.0 → 1\.1\.0/);
  expect(box.read("devshell.lock")).not.toContain(box.store);
  net.newMachine();
  net.serve(`https://github.com/acme/own/releases/download/v1.1.0/own_${HERE}`, "#!/bin/sh\necho swapped");
  expect(box.devshell("run", "own")).toMatchObject({ stdout: "", stderr: expect.stringContaining("checksum") });
});

test("a passing fault or a flag does not keep a tool out", async () => {
  const { box, net, release, run } = await world({
    "devshell.toml": 'imports = ["mise.toml"]',
    "mise.toml": 'tools."github:acme/own" = "1"',
  });
  release("acme/own", "v1.0.0");
  net.fail(`${API}/acme`, 500);
  expect(box.devshell("lock").stderr).toContain("the lock is incomplete");
  net.heal();
  expect(box.devshell("lock").stderr).not.toContain("warning");
  expect(box.read("devshell.lock")).toContain("repo:acme/own@1");
  net.newMachine();
  net.requests();
  expect(box.devshell("--offline", "run", "own").stderr).toMatch(/left out.*offline/s);
  expect(net.requests()).toEqual([]);
  expect(run("own")).toBe("own v1.0.0");
});

test("a new worktree has the checkout's release, and the hook says when one cannot be had", async () => {
  const { box, net, release, run } = await world({ "mise.toml": 'tools."github:acme/own" = "1"' });
  box.commit();
  release("acme/own", "v1.0.0");
  box.must(["devshell", "allow"]);
  release("acme/own", "v1.1.0");
  box.must(["git", "worktree", "add", "../tree"]);
  net.requests();
  expect(run("own", { cwd: "../tree" })).toBe("own v1.0.0");
  expect(net.requests()).toEqual([]);
  net.newMachine();
  net.fail("releases/download", 503);
  const t = await box.terminal("bash", { rc: HOOK.bash, cwd: "~/" });
  expect(await t.run(`cd ${box.project}`)).toContain("cannot be had, and is left out");
});

test("add and remove take a repository, and one that has no release is an error", async () => {
  const { box, release, run } = await world({ "devshell.toml": "packages = []\n" });
  release("acme/own", "v1.0.0");
  expect(box.devshell("add", "repo:acme/typo")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("no release"),
  });
  release("acme/typo", "v1.0.0");
  for (const subcommand of ["add", "remove"]) box.must(["devshell", subcommand, "repo:acme/typo"]);
  box.must(["devshell", "add", "repo:acme/own@1"]);
  expect(run("own")).toBe("own v1.0.0");
  box.must(["devshell", "remove", "repo:acme/own"]);
  expect(box.read("devshell.toml")).toBe("packages = []\n");
});

test.each([
  ["a script that finds its own files", { "t-1/bin/t": 'cat "$(dirname "$0")/../text"', "t-1/text": "" }, "", "t"],
  ["a program beside a folder of helpers", { t: "", "bin/aux": "" }, "", "aux t"],
  ["an installer and a licence", { t: "", install: "", LICENSE: "", "libt.so.1": "" }, "", "t"],
  ["a second build", { t: "", "t-linux-amd64": "" }, "", "t t-linux-amd64"],
  ["the platform in the program's name", { "t-linux-amd64": "" }, "", "t"],
  ["another name for it", { "t-linux-amd64": "" }, "[rename_exe=sfx]", "sfx"],
])("an archive with %s", async (_, files, options, programs) => {
  const { box, net, run } = await world({ "mise.toml": `tools."github:acme/t${options}" = "latest"` });
  for (const [path, text] of Object.entries(files)) box.write(`../archive/${path}`, `#!/bin/sh\n${text}\n`);
  box.must(["sh", "-c", "tar --mode=a-w -czf ../t.tgz *"], { cwd: "../archive" });
  const asset = { name: `t_${HERE}.tgz`, browser_download_url: `https://github.com/acme/t/t_${HERE}.tgz` };
  net.serve(`${API}/acme/t/releases/latest`, JSON.stringify({ tag_name: "1", prerelease: false, assets: [asset] }));
  net.serve(asset.browser_download_url, readFileSync(box.path("../t.tgz")));
  const names = "aux install LICENSE libt.so.1 sfx t t-linux-amd64";
  expect(
    run(`cd "$DEVSHELL_DIR/bin"; for p in ${names}; do [ ! -e $p ] || { ./$p >/dev/null && echo $p; }; done`),
  ).toBe(programs.replace(" ", "\n"));
});

test("nixpkgs comes first, unless it has only another series", async () => {
  const { box, net, release, run } = await world({ ".tool-versions": "jq 1.7.9" });
  for (const tag of ["jq-1.5.2", "jq-1.7.9"]) release("jqlang/jq", tag);
  expect(run("jq")).toBe("jq-1.7");
  box.write(".tool-versions", "jq 1.5.2");
  expect(run("jq")).toBe("jq jq-1.5.2");
  box.write(".tool-versions", "jq 1.4.0");
  expect(box.devshell("run", "jq")).toMatchObject({
    stdout: "jq-1.7\n",
    stderr: expect.stringContaining("taking 1.7"),
  });
  expect(net.requests().filter(({ url }) => url.includes("download/jq-1.7.9"))).toEqual([]);
  box.write(".tool-versions", "jq 1.5.2");
  net.newMachine();
  net.fail("releases/download", 503);
  expect(box.devshell("run", "jq")).toMatchObject({ stdout: "jq-1.7\n", stderr: expect.stringContaining("503") });
});

test("several tools come from one repository, and one that cannot be told apart is named", async () => {
  const { box, release, run } = await world({
    "mise.toml": `[tool_alias]
first = "github:acme/kit"
[tools]
first = { version = "1.0.0", matching_regex = "^alpha_" }
"aqua:acme/kit/beta" = "1.0.0"
"github:acme/kit" = "1.0.0"
kubectx = "0.1.0"
kubens = "0.1.0"`,
  });
  release("acme/kit", "v1.0.0", { programs: ["alpha", "beta", "gamma"] });
  release("ahmetb/kubectx", "v0.1.0", { programs: ["kubectx", "kubens"] });
  expect(box.devshell("allow").stderr.match(/`\S+` of mise.toml is left out/g)).toEqual([
    "`acme/kit@1.0.0` of mise.toml is left out",
  ]);
  expect(run("alpha; beta; kubectx; kubens")).toBe("alpha v1.0.0\nbeta v1.0.0\nkubectx v0.1.0\nkubens v0.1.0");
});

test("a repository on another host is never taken from GitHub, also after init", async () => {
  const { box, net, release } = await world({
    "mise.toml": `[tools]
"gitlab:acme/a" = "1.0.0"
"github:acme/b" = { version = "1.0.0", api_url = "https://git.example.test/api/v3" }
"ubi:acme/c[provider=gitlab]" = "1.0.0"
"github:acme/d" = "1.0.0"`,
  });
  for (const name of "abcd") release(`acme/${name}`, "v1.0.0");
  for (const subcommand of ["allow", "init"]) {
    box.must(["devshell", subcommand]);
    expect(box.devshell("run", "sh", "-c", "a; b; c; d").stdout).toBe("d v1.0.0\n");
  }
  expect(net.requests().filter(({ url }) => /acme\/[abc]/.test(url))).toEqual([]);
});

test("GitHub's limit is explained, a token lifts it and goes nowhere else, and a stale one is not in the way", async () => {
  const { box, net, release } = await world({
    "mise.toml": 'tools."github:acme/own" = "1.0.0"\ntools.hello = "latest"',
  });
  release("acme/own", "v1.0.0");
  net.fail(`${API}/acme`, 403, { anonymousOnly: true });
  expect(box.devshell("run", "hello")).toMatchObject({
    stdout: "Hello, world!\n",
    stderr: expect.stringMatching(/left out.*is limiting requests.*GITHUB_TOKEN/s),
  });
  expect(box.devshell("status").stderr).toContain("`acme/own@1.0.0` of mise.toml is left out");
  box.env.GITHUB_TOKEN = "mine";
  box.must(["devshell", "allow"]);
  expect(box.must(["devshell", "run", "own"])).toBe("own v1.0.0");
  expect(net.requests().filter(({ url, token }) => token && !url.startsWith(API))).toEqual([]);
  net.heal();
  net.fail(`${API}/acme`, 401, { times: 1 });
  box.write("mise.toml", 'tools."github:acme/own" = "latest"');
  expect(box.must(["devshell", "run", "own"])).toBe("own v1.0.0");
});

test("HashiCorp's tools come from its own server, in a zip file that has lost its modes", async () => {
  const { box, net, run } = await world({
    ".tool-versions": "packer 1.9",
    "../zip/packer": "#!/bin/sh\necho packer 1.9.4\n",
  });
  box.must(["sh", "-c", "chmod -x packer; python3 -m zipfile -c ../packer.zip packer"], { cwd: "../zip" });
  const builds = (version) => {
    const filename = `packer_${version}_${HERE}.zip`;
    return [version, { builds: [{ filename, url: `https://releases.hashicorp.com/packer/${version}/${filename}` }] }];
  };
  const versions = Object.fromEntries(["1.9.4", "1.9.5+ent", "1.9.5-rc1", "1.10.0"].map(builds));
  net.serve("https://releases.hashicorp.com/packer/index.json", JSON.stringify({ versions }));
  net.serve(versions["1.9.4"].builds[0].url, readFileSync(box.path("../packer.zip")));
  expect(run("packer")).toBe("packer 1.9.4");
  // The server gives no checksum, so that of the first download counts.
  net.newMachine();
  net.serve(versions["1.9.4"].builds[0].url, "swapped");
  expect(box.devshell("run", "packer").stderr).toContain("does not have the checksum");
});

test("a release that nixpkgs lacks comes from mise.lock, unless its checksum is wrong", async () => {
  const box = sandbox({ "../own-1/bin/own": "#!/bin/sh\necho own\n", "../lone": "#!/bin/sh\necho lone\n" });
  box.must(["tar", "czf", "own.tar.gz", "own-1"], { cwd: ".." });
  const fetch = ({ url }: Request) => new Response(readFileSync(box.path(`..${new URL(url).pathname}`)));
  const server = Bun.serve({ hostname: "127.0.0.1", port: 0, fetch });
  box.onCleanup(() => server.stop(true));
  const sumOf = (file: string) => Bun.SHA256.hash(readFileSync(box.path(`../${file}`)), "hex");
  const releases = {
    own: ["own.tar.gz", sumOf("own.tar.gz")],
    lone: ["lone", sumOf("lone")],
    bad: ["lone", "0".repeat(64)],
  };
  const platform = `${process.platform.replace("darwin", "macos")}-${process.arch}`;
  box.write({ "mise.toml": "[tools]\n", "mise.lock": "" });
  for (const [name, [file, sum]] of Object.entries(releases)) {
    const key = `"github:acme/${name}"`;
    box.append("mise.toml", `${key} = "latest"\n`);
    box.append(
      "mise.lock",
      `[[tools.${key}]]\nversion = "1.0"\n"platforms.${platform}" = { url = "${server.url}${file}?raw=1", checksum = "sha256:${sum}" }\n`,
    );
  }
  const line = "own; lone; command -v bad || true";
  const { stdout, stderr, code } = await box.start(["devshell", "run", "sh", "-c", line], {
    env: { no_proxy: "127.0.0.1" },
  }).done;
  expect([stdout, code]).toEqual(["own\nlone\n", 0]);
  expect(stderr).toMatch(/`acme\/bad@1.0` of mise.toml is left out.*does not have the checksum/s);
  expect(stderr).not.toContain("nixpkgs does not have it");
});

const RUST =
  "x86_64-unknown-linux-gnu x86_64-unknown-linux-musl aarch64-unknown-linux-gnu armv7-unknown-linux-musleabihf i686-unknown-linux-musl x86_64-apple-darwin x86_64-pc-windows-msvc";

test.each([
  [
    "x86_64-linux",
    RUST.replace(/\S+/g, "t-1.0-$&.tar.gz t-1.0-$&.tar.gz.sha256"),
    "t-1.0-x86_64-unknown-linux-gnu.tar.gz",
  ],
  ["aarch64-linux", RUST.replace(/\S+/g, "t-$&.zip"), "t-aarch64-unknown-linux-gnu.zip"],
  ["aarch64-darwin", RUST.replace(/\S+/g, "t-$&.zip"), "t-x86_64-apple-darwin.zip"],
  ["x86_64-linux", "t_Linux_arm64.tgz t_Linux_i386.tgz t_linux_amd64.deb t_linux_amd64.sbom.json", undefined],
  ["x86_64-linux", "t-lite.linux.amd64 t.linux.amd64 t.linux.arm", "t.linux.amd64"],
  ["aarch64-linux", "t-linux.zip t-macos.zip", undefined],
  ["aarch64-darwin", "t-darwin-amd64 t-darwin-universal t-linux-arm64", "t-darwin-universal"],
  ["x86_64-linux", "t t-arm64 t-darwin t.exe", "t"],
  ["aarch64-darwin", "t t-arm64", undefined],
  ["aarch64-darwin", "t LICENSE t.asc", "t"],
  ["x86_64-linux", "t-1.0.tar.gz LICENSE", undefined],
])("on %s, of %j, the file is %j", (system, files, file) => {
  expect(fileForSystem(files.split(" "), system, ["t"])).toBe(file);
});

test("a lone file's program keeps the words of its own name", () => {
  const files = ["kube-armor_v1.2_Linux_x86_64", "macchina-linux-x86_64.gz", "k3s-arm64", "jq.linux64"];
  expect(files.map(programOfFile)).toEqual(["kube-armor", "macchina", "k3s", "jq"]);
});
