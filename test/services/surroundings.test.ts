import { expect, test } from "bun:test";
import { readdirSync } from "node:fs";
import { down, killSupervisor, project, SLEEPER, service, status, survivors, up } from "./fixture.ts";

const HAS_NAMESPACES =
  process.platform === "linux" && Bun.spawnSync(["sh", "-c", "unshare -rm mount -t tmpfs none /tmp"]).success;

test("DYLD_* reach a service and its check, although /bin/sh strips them on macOS", () => {
  const box = project(
    `env.DYLD_LIBRARY_PATH = "/a b"\n${service("a", "printenv DYLD_LIBRARY_PATH >seen", `ready.command = 'test "$DYLD_LIBRARY_PATH" = "$(cat seen)"'`)}`,
  );
  const likeMacOS = `sed -i.bak '2s/^/unset DYLD_LIBRARY_PATH; /' "$DEVSHELL_DIR/.devshell/self"`;
  box.must(["devshell", "run", "bash", "-c", `${likeMacOS}; g:start -d`]);
  expect(box.read("seen")).toBe("/a b\n");
});

test.if(HAS_NAMESPACES).each(["", "kill -9 $supervisor"])(
  "on a full disk, down stops all and succeeds %s",
  (before) => {
    const box = project(service("a", SLEEPER) + service("b", SLEEPER, "stop.command = 'echo once >>stopped'"));
    const script = [
      "mkdir .data; mount -t tmpfs -o size=256k none .data; devshell services up -d",
      `supervisor=$(devshell services status | awk 'NR == 1 { print $4 }'); ${before}`,
      "cat /dev/zero >.data/filler || true",
      before ? "" : "devshell services down a",
      "devshell services down; devshell services down",
    ];
    const { code, stderr } = box.run(["unshare", "-rm", "bash", "-ec", script.join("\n")]);
    expect(stderr).toMatch(/No space left.*`g` has stopped\ndevshell: nothing is running\n$/s);
    expect([code, survivors(box), box.read("stopped")]).toEqual([0, [], "once\n"]);
  },
);

test.if(HAS_NAMESPACES)("services and a command that needs them run where /bin/bash does not", () => {
  const config = `${service("a", SLEEPER, 'ready.command = "test -s pids"')}[[commands]]\nname = "check"\ncommand = "echo ran"\nservices = ["g"]`;
  const box = project(config);
  const bash = box.mkdir("../bash");
  box.must(["cp", "-L", Bun.which("bash") ?? "", `${bash}/bash`]);
  const script = "mount --bind /dev/null /bin/bash; ! /bin/bash -c : 2>/dev/null; devshell run check";
  expect(box.must(["unshare", "-rm", "sh", "-ec", script], { env: { PATH: `${bash}:${box.env.PATH}` } })).toBe("ran");
  expect(survivors(box)).toEqual([]);
});

test("what a killed run left is stopped by `down SERVICE` and by `restart`", async () => {
  const box = project(service("a", SLEEPER) + service("b", SLEEPER));
  up(box);
  await killSupervisor(box);
  box.must(["devshell", "services", "restart"]);
  expect([status(box).state, survivors(box).length]).toEqual(["running", 4]);
  await killSupervisor(box);
  down(box, "a");
  expect(survivors(box)).toEqual([]);
});

test("the draft that a killed `add` left goes with the next write, and a live one stays", () => {
  const dead = Bun.spawnSync(["true"]).pid;
  const kept = [`.tmp-${process.pid}-abcdefghij`, ".tmp-notes"];
  const box = project("", Object.fromEntries([`.tmp-${dead}-abcdefghij`, ...kept].map((name) => [name, ""])));
  box.must(["devshell", "add", "hello"]);
  expect(
    readdirSync(box.project)
      .filter((name) => name.startsWith(".tmp-"))
      .sort(),
  ).toEqual(kept);
});
