import { dirname } from "node:path";
import { HOOK, sandbox } from "../harness/index.ts";

/** A sandbox under an awkward name, with each of its projects allowed and built. */
export function allowed(files, ...allowFlags) {
  const box = sandbox(files, { awkward: true });
  for (const path of Object.keys(files).filter((name) => name.endsWith("devshell.toml"))) {
    box.must(["devshell", "allow", ...allowFlags], { cwd: dirname(path) });
    box.must(["devshell", "build"], { cwd: dirname(path) });
  }
  box.nixCalls();
  return box;
}

/** A terminal whose rc file installs the hook and then runs `rc`. */
export function hooked(box, shell, { rc = "", ...options } = {}) {
  return box.terminal(shell, { rc: `${HOOK[shell]}\n${rc}`, ...options });
}

/** The values that a program started from the terminal sees. */
export async function show(terminal, ...names) {
  const dump = await terminal.run("/usr/bin/env -0 | /usr/bin/base64 -w0");
  const entries = Buffer.from(dump, "base64").toString().split("\0");
  return names.map((name) => entries.find((entry) => entry.startsWith(`${name}=`))?.slice(name.length + 1));
}

export async function until(condition) {
  const deadline = Date.now() + 15_000;
  while (!condition()) {
    if (Date.now() > deadline) throw new Error(`waited in vain for ${condition}`);
    await Bun.sleep(50);
  }
}
