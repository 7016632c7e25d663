import { describe, expect, test } from "bun:test";
import { sandbox } from "../harness/index.ts";

const CONFIGS = {
  "plain variables": `env.A = "1"`,
  "a startup step": `devshell.startup.a.text = "export A=1"`,
};

// Bash unblocks every signal when it starts, so the caller and the witness are Python.
const CALLER = `import os, signal, sys
signal.signal(signal.SIGPIPE, signal.SIG_DFL)
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
for ignored in (signal.SIGHUP, signal.SIGINT, signal.SIGUSR2): signal.signal(ignored, signal.SIG_IGN)
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM, signal.SIGALRM])
os.execvp(sys.argv[1], sys.argv[1:])`;

describe.each(Object.entries(CONFIGS))("with %s", (_, config) => {
  test("a command under nohup outlives a hang-up, in a first run and a later one", () => {
    const box = sandbox({ "devshell.toml": config });
    const line = `nohup devshell run sh -c 'kill -HUP $$; echo alive' </dev/null`;
    expect([box.bash(line).stdout, box.bash(line).stdout]).toEqual(["alive\n", "alive\n"]);
    expect(box.bash(line.replace("nohup", "")).stdout).toBe("");
  });

  test.if(process.platform === "linux")("a command has its caller's ignored and blocked signals", () => {
    const box = sandbox({ "devshell.toml": config });
    const masks = (...through) =>
      box.must(["python3", "-c", CALLER, ...through, "grep", "-E", "^Sig(Ign|Blk)", "/proc/self/status"]);
    const without = masks();
    expect(without).toMatch(/SigBlk:\s+0*6000\nSigIgn:\s+0*803/);
    expect([masks("devshell", "run"), masks("devshell", "run")]).toEqual([without, without]);
  });

  test("a command that is given descriptors is still our own process", () => {
    const box = sandbox({ "devshell.toml": config, seven: "seven\n" });
    const line = `echo $$; exec devshell run bash -c 'echo $$; cat <&7' 7<seven`;
    const [ours, its, text] = box.bash(line).stdout.split("\n");
    expect([its, text]).toEqual([ours, "seven"]);
  });
});
