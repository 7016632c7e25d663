// $DEVSHELL_DIR itself.
import { expect, test } from "bun:test";
import { chmodSync, symlinkSync } from "node:fs";
import { dirname } from "node:path";
import { sandbox } from "../harness/index.ts";

test("nothing can be installed into an environment, but it can be replaced and collected", () => {
  const box = sandbox({ "devshell.toml": `packages = ["hello"]` }, { user: true });
  const dir = box.must(["devshell", "build"]);
  for (const path of ["new", "bin/new", "share/new", "bin/menu", "env.bash"])
    expect([path, box.run(["sh", "-c", 'echo >>"$0"', `${dir}/${path}`]).code]).not.toEqual([path, 0]);
  chmodSync(`${dir}/env.bash`, 0o644);
  box.must(["sh", "-c", 'echo damaged >"$0"', `${dir}/env.bash`]);
  expect(box.must(["devshell", "run", "--unset", "A", "hello"])).toBe("Hello, world!");
  box.delete("devshell.toml");
  box.must(["devshell", "gc"]);
  expect(box.exists(dir)).toBe(false);
});

test("a cache that `rm -rf` could delete only in part still serves, and keeps its packages rooted", () => {
  const box = sandbox({ "devshell.toml": `packages = ["hello"]` }, { user: true });
  const dir = box.must(["devshell", "build"]);
  box.run(["rm", "-rf", dirname(dirname(dir))]);
  expect(box.exists(`${dir}/env.bash`)).toBe(true);
  expect(box.must(["devshell", "run", "hello"])).toBe("Hello, world!");
  box.must(["nix-store", "--gc"]);
  expect(box.must([`${dir}/bin/hello`])).toBe("Hello, world!");
  box.must(["devshell", "gc", "--all"]);
  expect(box.exists("~/.cache/devshell")).toBe(false);
});

test("bin/NAME leads to the entrypoint, unless that would hide a program", () => {
  const program = (name: string, file: string, more = "") => {
    const box = sandbox({ "devshell.toml": `devshell.name = "${name}"\nenv.A = "inside"\n${more}` });
    const path = `${box.must(["devshell", "build"])}/bin/${file}`;
    return box.exists(path) ? box.must([path, "printenv", "A"]) : undefined;
  };
  expect(program("my shop", "my-shop")).toBe("inside");
  expect(program("shop", "enter", `devshell.meta.mainProgram = "enter"`)).toBe("inside");
  expect(program("shop", "shop", `commands = [{ name = "shop", command = "echo own" }]`)).toBe("own");
  expect([program("devshell", "devshell"), program("git", "git")]).toEqual([undefined, undefined]);
});

// Linux leaves DYLD_* alone, so this looks for the program that would strip them on macOS.
test.if(process.platform === "linux").each(["", `devshell.startup.s = { text = "true", inputs = ["none"] }`])(
  "-C and `run` below a symlinked folder start no /bin/sh: %j",
  (config) => {
    const box = sandbox({ "app/devshell.toml": `env.DYLD_A = "project"\n${config}`, "app/sub/file": "" });
    symlinkSync(box.path("app/sub"), box.path("link"));
    const traced = (line: string) => {
      const { stdout } = box.bash(`strace -f -e trace=execve -o "$HOME/trace" bash -c '${line}'`, {
        env: { DYLD_B: "caller" },
      });
      return [stdout, /execve\("\/bin\/sh"/.test(box.read("~/trace"))];
    };
    for (const start of ["devshell -C app", "cd link && devshell"])
      expect(traced(`${start} run printenv DYLD_A DYLD_B`)).toEqual(["project\ncaller\n", false]);
    expect(traced("devshell -C app run /bin/sh -c :")).toEqual(["", true]);
  },
);

test("its scripts start no /bin/sh, from which macOS takes DYLD_* away", () => {
  const box = sandbox({ "devshell.toml": "" });
  const dir = box.must(["devshell", "build"]);
  for (const file of ["entrypoint", ".devshell/self"]) expect(box.read(`${dir}/${file}`)).toMatch(/^#!\S+\/bash -p\n/);
});

test("a `:` in the project's path does not break PATH, and a dotenv name is not silently literal", () => {
  const tool = (name: string) => `#!/bin/sh\necho ${name}`;
  const box = sandbox({
    "a:b/devshell.toml": `env.PATH.prefix = ["bin", "$PRJ_ROOT/more", "../beside"]\ndevshell.dotenv = [".env.\${STAGE}", "~/own.env"]`,
    "a:b/part/devshell.toml": `extends = ".."`,
    "a:b/bin/one": tool("one"),
    "a:b/more/two": tool("two"),
    "beside/three": tool("three"),
    "~/own.env": "OWN=four",
  });
  for (const cwd of ["a:b", "a:b/part"])
    expect(box.must(["devshell", "run", "sh", "-c", "one; two; three; echo $OWN"], { cwd })).toBe(
      "one\ntwo\nthree\nfour",
    );
  expect(box.devshell("check", { cwd: "a:b" }).stderr).toMatch(
    /no dotenv file `.env.\$\{STAGE}`.*devshell.toml:2.*holds a `:`/s,
  );
});
