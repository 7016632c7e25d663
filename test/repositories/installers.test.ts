// `npm:`, `go:` and `pipx:` tools, with the real installers and registries that are made here.
import { expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { CONDA_TOOLS, type Sandbox, sandbox } from "../harness/index.ts";

function withRealPrograms(files: Record<string, string>): Sandbox {
  const box = sandbox(files);
  const overlay = `final: _: {
    nodejs = final.mkPackage { pname = "nodejs"; hostPrograms = [ "node" "npm" ]; };
    go = final.mkPackage { pname = "go"; hostPrograms = [ "go" ]; };
    uv = final.mkPackage { pname = "uv"; scripts.uv = ''exec ${CONDA_TOOLS}/uv "$@"''; };
  }`;
  box.env.DEVSHELL_NIXPKGS = box.copyPkgs("../pkgs", { "zz.nix": overlay });
  return box;
}

function zip(box: Sandbox, archive: string, folder: string): void {
  box.must(["sh", "-c", 'cd "$1" && python3 -m zipfile -c "$0" *', box.path(archive), box.path(folder)]);
}

test("an npm tool is locked, installed once, and moved by update", async () => {
  const box = withRealPrograms({ "devshell.toml": 'devshell.packages = ["npm:@acme/greet@1"]' });
  const published = ["1.0.0", "1.2.0", "2.0.0"];
  const manifest = (version: string) => ({ name: "@acme/greet", version, bin: { greet: "greet" } });
  for (const version of ["1.2.0", "1.3.0"]) {
    box.write({
      "../package/package.json": JSON.stringify(manifest(version)),
      "../package/greet": `#!/bin/sh\necho ${version}\n`,
    });
    box.must(["tar", "czf", `${version}.tgz`, "package"], { cwd: ".." });
  }
  let downloads = 0;
  const server = Bun.serve({
    hostname: "127.0.0.1",
    port: 0,
    fetch({ url }) {
      const { origin, pathname } = new URL(url);
      if (pathname.endsWith(".tgz") && ++downloads) return new Response(readFileSync(box.path(`..${pathname}`)));
      if (!pathname.endsWith("greet")) return new Response("{}", { status: 404 });
      const versions = published.map((one) => [one, { ...manifest(one), dist: { tarball: `${origin}/${one}.tgz` } }]);
      return Response.json({
        name: "@acme/greet",
        "dist-tags": { latest: "2.0.0" },
        versions: Object.fromEntries(versions),
      });
    },
  });
  box.onCleanup(() => server.stop(true));
  box.write("~/.npmrc", `registry=${server.url}\nnoproxy=127.0.0.1\nupdate-notifier=false\n`);
  const devshell = (...args: string[]) => box.start(["devshell", ...args]).done;
  expect(await devshell("run", "greet")).toMatchObject({ stdout: "1.2.0\n", code: 0 });
  expect(JSON.parse(box.read("devshell.lock")).tools).toEqual({ "npm:@acme/greet@1": "1.2.0" });
  published.push("1.3.0");
  await devshell("lock");
  expect([(await devshell("run", "greet")).stdout, downloads]).toEqual(["1.2.0\n", 1]);
  expect((await devshell("update")).stdout).toMatch(/greet.*1\.2\.0.*1\.3\.0/);
  expect((await devshell("run", "greet")).stdout).toBe("1.3.0\n");
  expect((await devshell("remove", "npm:@acme/greet")).code).toBe(0);
  expect(box.exists("devshell.lock") && box.read("devshell.lock").includes("greet")).toBe(false);

  box.write("devshell.toml", 'devshell.packages = ["npm:absent"]');
  expect(await devshell("run", "true")).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("no version of `npm:absent`"),
  });
  box.write({
    "devshell.toml": 'imports = ["mise.toml"]',
    "mise.toml": '[tools]\n"npm:absent" = "latest"\n"npm:gone" = "1.0.0"',
  });
  const { stderr, code } = await devshell("run", "true");
  expect([code, stderr]).toEqual([
    0,
    expect.stringMatching(/(?=.*`npm:absent` of mise.toml is left out).*npm:gone could not be installed/s),
  ]);
});

test("a Go tool is found below its module, and comes before another major version from nixpkgs", () => {
  const module = "../source/example.org/m@v1.2.0";
  const box = withRealPrograms({
    "devshell.toml": 'devshell.packages = ["go:example.org/m/cmd/hi"]',
    [`${module}/go.mod`]: "module example.org/m\n",
    [`${module}/cmd/hi/main.go`]: 'package main\nfunc main() { println("hi") }\n',
    "../proxy/example.org/m/@v/list": "v1.2.0\n",
    "../proxy/example.org/m/@v/v1.2.0.info": '{"Version": "v1.2.0"}',
    "../proxy/example.org/m/@v/v1.2.0.mod": "module example.org/m\n",
  });
  const files = ["go.mod", "cmd/hi/main.go"].map((name) => `example.org/m@v1.2.0/${name}`);
  const script = "import sys, zipfile\nwith zipfile.ZipFile(sys.argv[1], 'w') as z: [z.write(f) for f in sys.argv[2:]]";
  box.must(["python3", "-c", script, box.path("../proxy/example.org/m/@v/v1.2.0.zip"), ...files], { cwd: "../source" });
  Object.assign(box.env, { GOPROXY: `file://${box.path("../proxy")}`, GOSUMDB: "off", GOFLAGS: "-modcacherw" });
  expect(box.devshell("run", "hi")).toMatchObject({ code: 0, stderr: expect.stringMatching(/^hi$/m) });
  expect(JSON.parse(box.read("devshell.lock")).tools).toEqual({ "go:example.org/m/cmd/hi": "1.2.0" });
  box.write({ "devshell.toml": 'imports = ["mise.toml"]', "mise.toml": 'tools."go:example.org/m/cmd/hi" = "1.2.0"' });
  box.write(
    "../pkgs/zzz.nix",
    'final: _: { hi = final.mkPackage { pname = "hi"; version = "3.0"; scripts.hi = "echo three"; }; }',
  );
  expect(box.devshell("run", "hi")).toMatchObject({ stdout: "", stderr: expect.stringMatching(/^hi$/m) });
  box.write("mise.toml", 'tools."go:example.org/m/cmd/hi" = "1.9.0"');
  expect(box.devshell("run", "hi")).toMatchObject({ stdout: "three\n", stderr: expect.stringContaining("taking 3.0") });
});

test.if(existsSync(`${CONDA_TOOLS}/uv`))("a Python tool gets a virtualenv of its own", () => {
  const info = "../wheel/hi-1.2.dist-info";
  const box = withRealPrograms({
    "devshell.toml": 'devshell.packages = ["pipx:hi@1"]',
    "../wheel/hi.py": 'def main(): print("hi")\n',
    [`${info}/METADATA`]: "Metadata-Version: 2.1\nName: hi\nVersion: 1.2\n",
    [`${info}/WHEEL`]: "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    [`${info}/entry_points.txt`]: "[console_scripts]\nhi = hi:main\n",
    [`${info}/RECORD`]: "",
  });
  box.mkdir("../wheels");
  zip(box, "../wheels/hi-1.2-py3-none-any.whl", "../wheel");
  box.write("~/.config/uv/uv.toml", `no-index = true\nfind-links = ["${box.path("../wheels")}"]\n`);
  expect(box.devshell("run", "hi")).toMatchObject({ code: 0, stdout: "hi\n" });
  expect(JSON.parse(box.read("devshell.lock")).tools).toEqual({ "pipx:hi@1": "1.2" });
});
