import { expect, test } from "bun:test";
import { statSync } from "node:fs";
import { sandbox } from "../harness/index.ts";

function shellProject(attributes: string, options = {}) {
  const files = {
    "devshell.toml": `from.file = "shell.nix"`,
    "shell.nix": `with import <nixpkgs> { }; mkShell { ${attributes} }`,
  };
  const box = sandbox(files, options);
  box.env.NIX_PATH = `nixpkgs=${box.copyPkgs()}`;
  return box;
}

const printed = (box, words, options = {}) => box.must(["devshell", "run", "bash", "-c", `echo ${words}`], options);

test("a shellHook has a private temporary folder, the same at each entry, and the user keeps their own", () => {
  const box = shellProject(`shellHook = "export A=$TMPDIR/pg B=$NIX_BUILD_TOP:$TMP:$TEMP:$TEMPDIR";`);
  const env = { TMPDIR: box.mkdir("../mine") };
  const [a, b, own, top] = printed(box, "$A $B $TMPDIR ${NIX_BUILD_TOP-unset}", { env }).split(" ");
  const folder = a.replace(/\/pg$/, "");
  expect(folder).toStartWith(`${env.TMPDIR}/nix-shell.`);
  expect(statSync(folder).mode & 0o777).toBe(0o700);
  expect([b, own, top]).toEqual([Array(4).fill(folder).join(":"), env.TMPDIR, "unset"]);
  expect(printed(box, "$A", { env })).toBe(a);
});

test("a shellHook that chooses TMPDIR has its way", () => {
  expect(printed(shellProject(`shellHook = "export TMPDIR=$PWD/tmp";`), "${TMPDIR##*/}")).toBe("tmp");
});

test("a shellHook runs in the bash that built the shell", () => {
  const box = shellProject(`builder = "\${own}/bin/bash"; shellHook = "export RAN_IN=$BASH";`);
  const own = `own = mkPackage { pname = "own-bash"; build = "mkdir -p $out/bin; cp /bin/bash $out/bin"; }`;
  box.write("shell.nix", box.read("shell.nix").replace("mkShell", `let ${own}; in mkShell`));
  expect(printed(box, "$RAN_IN")).toEndWith("own-bash-1.0/bin/bash");
});

test("the linker's flags stay whole in a folder with a space", () => {
  const box = shellProject("", { awkward: true });
  expect(printed(box, '"$NIX_LDFLAGS"').split(" ")).toEqual(["-rpath", expect.stringMatching(/^\/.*\/lib$/)]);
});

test("files are not dated 1980, under [from] or under setup_hooks", () => {
  const box = shellProject("");
  expect(printed(box, "${SOURCE_DATE_EPOCH-unset}")).toBe("unset");
  box.write("devshell.toml", `devshell = { packages = ["hello"], setup_hooks = true }`);
  expect(printed(box, "${SOURCE_DATE_EPOCH-unset} ${NIX_LDFLAGS%% *}")).toBe("unset -rpath");
});

test("nixpkgs' macOS SDK reaches Nix's compiler, and not Apple's own tools", () => {
  const sdk = `\${mkPackage { pname = "apple-sdk"; }}`;
  const box = shellProject(
    `DEVELOPER_DIR = "${sdk}"; SDKROOT = "${sdk}/MacOSX.sdk"; NIX_CC_WRAPPER_TARGET_HOST_arm64_apple_darwin = 1;`,
  );
  const words = "${DEVELOPER_DIR-unset} ${SDKROOT-unset} ${DEVELOPER_DIR_arm64_apple_darwin#*/store/*-}";
  expect(printed(box, words)).toBe("unset unset apple-sdk-1.0");
});
