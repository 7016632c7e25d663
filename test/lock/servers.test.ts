// A team's binary cache and remote builder, played by OpenSSH and rclone's WebDAV server on loopback.

import { describe, expect, test } from "bun:test";
import { existsSync } from "node:fs";
import { dirname } from "node:path";
import { CONDA_TOOLS, type Sandbox } from "../harness/index.ts";
import { HAS_USER_NAMESPACES } from "../harness/tiers.ts";
import { evaluations, HERE, newMachine, packages, pinnedProject, putOutOfReach, signedCache } from "./scenario.ts";

function freePort(): number {
  using listener = Bun.listen({ hostname: "127.0.0.1", port: 0, socket: { data() {} } });
  return listener.port;
}

/** The host `team` has a Nix store of its own, below `../remote`. */
async function startSshHost(box: Sandbox): Promise<void> {
  const [port, folder] = [freePort(), box.mkdir("../ssh")];
  for (const key of ["host", "user"]) box.must([`${CONDA_TOOLS}/ssh-keygen`, "-q", "-N", "", "-f", `${folder}/${key}`]);
  const settings = `store = ${box.mkdir("../remote")}\nsandbox-paths = /bin /usr /lib /lib64?\nbuilders =\nmax-jobs = 1`;
  const variables = { ...box.env, NIX_CONFIG: settings, PATH: `${dirname(Bun.which("nix"))}:/usr/bin:/bin` };
  box.write({
    "../ssh/session": `#!/bin/sh\nexec env ${Object.entries(variables)
      .map(([name, value]) => `'${name}=${value}'`)
      .join(" ")} sh -c "$SSH_ORIGINAL_COMMAND"\n`,
    "../ssh/server": `ListenAddress 127.0.0.1:${port}\nHostKey ${folder}/host\nAuthorizedKeysFile ${folder}/user.pub
      StrictModes no\nPidFile none\nPasswordAuthentication no\nForceCommand ${folder}/session\n`,
    "../ssh/client": `Host team\nUser team\nHostName 127.0.0.1\nPort ${port}\nIdentityFile ${folder}/user
      UserKnownHostsFile /dev/null\nStrictHostKeyChecking no\nLogLevel ERROR\n`,
    "../bin/ssh": `#!/bin/sh\nexec ${CONDA_TOOLS}/ssh -F ${folder}/client "$@"\n`,
  });
  // The server gets a list of accounts of its own, as the tests' user may have no login shell.
  const accounts = `echo "team:x:$(id -u):$(id -g)::${folder}:/bin/sh" >passwd && mount --bind passwd /etc/passwd`;
  const serve = `${accounts} && exec ${CONDA_TOOLS}/sshd -De -f ${folder}/server`;
  await box.start(["unshare", "-Ucm", "--keep-caps", "sh", "-c", serve], { cwd: folder }).waitFor("Server listening");
}

function expectTeammateNeedsOnlyTheCache(box: Sandbox): void {
  newMachine(box);
  putOutOfReach(box);
  expect(box.must(["devshell", "--locked", "run", "hello"])).toBe("Hello, world!");
  expect(evaluations(box)).toEqual([]);
}

describe.if(existsSync(`${CONDA_TOOLS}/sshd`) && HAS_USER_NAMESPACES)("real servers", () => {
  test("push to a cache over HTTP", async () => {
    const { box, configure } = pinnedProject("");
    const [{ key, secret }, address] = [signedCache(box), `127.0.0.1:${freePort()}`];
    const served = dirname(box.mkdir("../served/nar"));
    await box.start([`${CONDA_TOOLS}/rclone`, "serve", "webdav", served, "--addr", address]).waitFor("Server started");
    configure(`${packages("hello")}nix = { substituters = ["http://${address}"], trusted-public-keys = ["${key}"] }`);
    box.must(["devshell", "lock"]);
    const pushed = box.devshell("push", `http://${address}?secret-key=${secret}`);
    expect(pushed).toMatchObject({ code: 0, stderr: expect.stringContaining("pushed") });
    expect(pushed.stderr).not.toContain("warning");
    expectTeammateNeedsOnlyTheCache(box);
  });

  test("push over SSH, and sign as the warning says", async () => {
    const { box, configure } = pinnedProject("", {}, { user: true });
    const { key, secret } = signedCache(box);
    await startSshHost(box);
    configure(`${packages("hello")}nix = { substituters = ["ssh://team"], trusted-public-keys = ["${key}"] }`);
    box.must(["devshell", "lock"]);
    const advice = /sign what is there: (.*)/.exec(box.devshell("push", "ssh://team").stderr)[1];
    box.must(["sh", "-c", advice.replace("KEY", secret)]);
    expect(box.devshell("push", "ssh://team").stderr).not.toContain("warning");
    expectTeammateNeedsOnlyTheCache(box);
  });

  test("a remote builder builds what this machine may not", async () => {
    const { box } = pinnedProject(packages("hello"), {}, { user: true });
    await startSshHost(box);
    box.append("../nix/etc/nix.conf", "max-jobs = 0\n");
    expect(box.devshell("run", "hello").code).toBe(1);
    box.append("../nix/etc/nix.conf", `builders = ssh://team ${HERE}\n`);
    expect(box.must(["devshell", "run", "hello"])).toBe("Hello, world!");
    expect(box.must(["ls", "../remote/nix/store"])).toMatch(/-hello-[\d.]+$/m);
  });
});
