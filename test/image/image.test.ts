// Images are read by skopeo, unpacked by umoci and run by runc, all without root.

import { describe, expect, test } from "bun:test";
import { readFileSync } from "node:fs";
import { type Sandbox, sandbox } from "../harness/index.ts";
import { HAS_USER_NAMESPACES } from "../harness/tiers.ts";

/** The usual test packages lean on the machine. These are copies of its programs that need only the store. */
const SELF_CONTAINED = `final: prev: let
  glibc = final.mkPackage { pname = "glibc"; build = ''
    mkdir $out/lib
    for program in bash tar cat env mkdir id; do ldd $(type -P $program); done | grep -o '/[^ ]*' | sort -u | xargs cp -Lt $out/lib
    cp -L $(dirname $(ldd /bin/bash | grep -o '/[^ ]*libc.so.6'))/lib{pthread.so.0,dl.so.2,m.so.6} $out/lib
  ''; };
  copies = pname: programs: more: final.mkPackage { inherit pname; build = ''
    mkdir $out/bin
    for program in \${programs}; do
      cp $(type -P $program) $out/bin
      patchelf --set-interpreter \${glibc}/lib/ld-linux* --force-rpath --set-rpath \${glibc}/lib $out/bin/$program
    done
    \${more}
  ''; };
in {
  bashInteractive = copies "bash-interactive" "bash" "ln -s bash $out/bin/sh";
  gnutar = copies "gnutar" "tar" "";
  coreutils = copies "coreutils" "cat env mkdir id" "";
  many = final.mkPackage { pname = "many"; files.parts = toString (builtins.genList (n: builtins.toFile "part-\${toString n}" "") 150); };
}`;

const CONFIG = `name = "My Shop"
packages = ["hello"]
devshell.dotenv = [".env"]
env = { GREETING = "hi", PATH.prefix = "bin", TOKEN.secret = "cat ../token" }
devshell.startup.install = { text = "cat list >installed", inputs = ["list"], outputs = ["installed"] }
services.web = { command = "true", ports = ["PORT"] }
[commands]
gen = { command = "cat installed >generated", inputs = ["installed"], outputs = ["generated"] }
check = { command = 'hello; cat generated; echo "$GREETING $FROM_DOTENV $TOKEN $PRJ_ROOT \${MINE-} \${PORT:+port}"', depends_on = ["gen"] }
`;

function project(): Sandbox {
  const files = { "devshell.toml": CONFIG, list: "listed\n", ".env": "FROM_DOTENV=dotenv-4f9a" };
  const box = sandbox(
    { ...files, "devshell.local.toml": `env.MINE = "local-4f9a"`, "../token": "secret-4f9a" },
    { user: true },
  );
  box.env.DEVSHELL_NIXPKGS = box.copyPkgs("../nixpkgs", { "zz-image.nix": SELF_CONTAINED });
  return box;
}

function layersOf(box: Sandbox, file: string): string[] {
  return JSON.parse(box.must(["skopeo", "--tmpdir", box.env.TMPDIR, "inspect", `oci-archive:${file}`])).Layers;
}

/** Unpacks the image, and gives a function that runs a command in it. Without `raw`, the entrypoint runs that. */
function container(box: Sandbox, file: string) {
  box.must(["tar", "-xf", file, "-C", box.mkdir("../layout")]);
  box.must(["umoci", "unpack", "--rootless", "--image", "../layout:latest", "../bundle"]);
  const spec = JSON.parse(box.read("../bundle/config.json"));
  spec.mounts.push({ destination: "/workspace", type: "bind", source: box.project, options: ["rbind"] });
  return (command: string[], raw = false) => {
    const args = raw ? command : [...spec.process.args, ...command];
    const process = { ...spec.process, terminal: false, args, env: [...spec.process.env, "TOKEN=given"] };
    box.write("../bundle/config.json", JSON.stringify({ ...spec, process }));
    return box.must(["runc", "--root", box.mkdir("../runc"), "run", "--bundle", "../bundle", "trial"]);
  };
}

describe.if(HAS_USER_NAMESPACES)("devshell image", () => {
  test("commands and steps work inside, and nothing private goes in", () => {
    const box = project();
    box.must(["devshell", "image", "--output", "../dev.tar"]);
    expect(box.exists("installed")).toBe(false);
    const bytes = readFileSync(box.path("../dev.tar"));
    expect([bytes.includes("GREETING"), bytes.includes("-4f9a"), bytes.includes(box.home)]).toEqual([
      true,
      false,
      false,
    ]);
    expect(box.must(["skopeo", "--tmpdir", box.env.TMPDIR, "list-tags", "docker-archive:../dev.tar"])).toContain(
      "my-shop:latest",
    );

    const inside = container(box, "../dev.tar");
    const expected = "Hello, world!\nlisted\nhi dotenv-4f9a given /workspace  port";
    expect(inside(["check"])).toEndWith(expected);
    expect(inside(["/bin/bash", "-lc", "check"], true)).toEndWith(expected);
  });

  test("a part of a monorepo has no personal or ignored file, no copy of the project and no path of its builder", () => {
    const box = project();
    box.commit();
    const shell = `derivation { name = "s"; system = builtins.currentSystem; builder = "/bin/bash"; outputs = [ "out" ]; src = ./.; }`;
    box.append("devshell.toml", `where = 'echo "$PRJ_ROOT"'\n[services.postgres]`);
    box.write({
      "app/devshell.toml": `extends = ".."\nimports = ["mise.toml", "keys.toml"]\ndevshell.dotenv = [".env"]\nfrom.file = "shell.nix"`,
      "app/shell.nix": shell,
      "app/.env": "OWN=own-4f9a",
      "app/mise.toml": `env.FROM_MISE = "shared"`,
      "app/mise.local.toml": `env.PERSONAL = "mise-4f9a"`,
      "app/keys.toml": `env.KEY = "key-4f9a"\ncommands.deploy = "echo command-4f9a"`,
      ".gitignore": "keys.toml",
    });
    const { stderr } = box.devshell("image", "-o", "../../dev.tar", { cwd: "app" });
    expect(stderr).toContain("keys.toml stays out");
    expect(stderr).toContain(`${box.project}':/workspace`);
    const bytes = readFileSync(box.path("../dev.tar"));
    expect(["-4f9a", box.home, box.project].filter((text) => bytes.includes(text))).toEqual([]);
    const script =
      'where; (cd ..; gen); devshell run hello; cat ../generated "$src/mise.toml"; echo " $PRJ_ROOT $FROM_MISE $FROM_DOTENV $OWN"';
    expect(container(box, "../dev.tar")(["bash", "-c", script])).toEndWith(
      `/workspace\nHello, world!\nlisted\nenv.FROM_MISE = "shared" /workspace/app shared dotenv-4f9a own-4f9a`,
    );
  });

  test("another clone gives the same bytes, and a change replaces few layers", () => {
    const box = project();
    box.write("devshell.toml", CONFIG.replace('"hello"', '"hello", "many"'));
    box.must(["devshell", "image", "-o", "../first.tar"]);
    box.write({ "../clone/devshell.toml": box.read("devshell.toml") });
    const env = { HOME: box.mkdir("../it's home"), XDG_CACHE_HOME: undefined, XDG_DATA_HOME: undefined };
    const again = `cp ${box.bin}/devshell ~ && umask 077 && ~/devshell image -o ../second.tar && cmp ../first.tar ../second.tar`;
    box.must(["sh", "-c", again], { cwd: "../clone", env });

    const first = layersOf(box, "../first.tar");
    expect(first.length).toBeWithin(90, 103);
    box.write("devshell.toml", CONFIG.replace('"hello"', '"hello", "many", "jq"').replace('"hi"', '"ho"'));
    box.must(["devshell", "image", "-o", "../second.tar"]);
    expect(layersOf(box, "../second.tar").filter((layer) => !first.includes(layer)).length).toBeWithin(2, 4);
  });
});
