import { expect, test } from "bun:test";
import { copyFileSync, renameSync, symlinkSync } from "node:fs";
import { BINARY, type Sandbox } from "../harness/index.ts";
import { canMakeNixosRoot, nixosRoot, otherLoader } from "../install/nixos-root.ts";
import { COMMIT, commit, hooks, install, jobs, repository, stage, untimed } from "./repository.ts";

const CONFIG = hooks({ "pre-commit": "echo text" }) + jobs({ job: '{ command = "true" }' });
const RAN = "text\npassed job 1 file\n";

/** As a Nix profile does it: the link stays, and the folder that it led to goes. */
function linkTo(box: Sandbox, folder: string): void {
  box.delete(`${box.bin}/devshell`);
  symlinkSync(box.path(`${folder}/devshell`), `${box.bin}/devshell`);
}

function withOwnBinary(): Sandbox {
  const box = repository({ "devshell.toml": CONFIG });
  copyFileSync(BINARY, `${box.mkdir("../old")}/devshell`);
  linkTo(box, "../old");
  stage(box, { a: "" });
  return box;
}

test("after an upgrade that moves the binary, hooks run in an open environment and from an editor", () => {
  const box = withOwnBinary();
  install(box);
  const env = JSON.parse(box.must(["devshell", "run", "node", "-p", "JSON.stringify(process.env)"]));
  renameSync(box.path("../old"), box.path("../new"));
  linkTo(box, "../new");
  expect(untimed(commit(box, { env }))).toBe(RAN);
  stage(box, { b: "" });
  expect(untimed(commit(box, { env: { PATH: box.pathWithout(/^devshell$/) } }))).toBe(RAN);
});

test.if(canMakeNixosRoot)("without /bin/bash, hooks run for an editor that has no PATH", () => {
  const box = withOwnBinary();
  box.must(["patchelf", "--set-interpreter", otherLoader(), box.path("../old/devshell")]);
  const [root, profile] = [nixosRoot(box), box.path("../profile")];
  copyFileSync(Bun.which("mount") ?? "", `${profile}/mount`);
  const script = `${otherLoader()} ${profile}/mount -t tmpfs none /run; mkdir -p /run/current-system/sw
    ln -s ${profile} /run/current-system/sw/bin
    git config maintenance.auto false
    ! test -e /bin/bash || exit 9
    ${box.bin}/devshell hooks install 2>/dev/null
    PATH=/nowhere GIT_EXEC_PATH=/nowhere ${profile}/${COMMIT.join(" ")}`;
  const result = box.run([...root, "sh", "-ec", script]);
  expect([untimed(result), result.code]).toEqual([RAN, 0]);
});
