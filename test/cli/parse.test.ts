import { expect, test } from "bun:test";

globalThis.DEVSHELL_BUILD = "test";
const { parseCommandLine } = await import("../../src/cli/parse.ts");

test.each([
  ["--use 007 check", "use=007", ""],
  ["check --use  --offline", "use= offline=", ""],
  ["-Csub search 1e3 true --offline false", "directory=sub offline=", "1e3 true false"],
  ["update --dry-run a --offline b", "dry-run= offline=", "a b"],
  ["run -p a --package=b ls --help -C", "package=a package=b", "ls --help -C"],
  ["develop --build --arg n -1 --phase x -c a --b", "build= arg=n,-1 phase=x command=a,--b", ""],
  ["develop --no-registries --no-update-lock-file -- --x", "no-registries= no-update-lock-file=", "--x"],
])("`%s` keeps its words as text, and its flags in order", async (typed, flags, args) => {
  const line = await parseCommandLine(typed.split(" "));
  expect(line.flags.map(([name, values]) => `${name}=${values}`).join(" ")).toBe(flags);
  expect(line.args.join(" ")).toBe(args);
});

test.each(["--no-offline", "--prjRoot", "--config.x=1", "-Vh"])(
  "%s, which cac would take, is refused",
  async (flag) => {
    await expect(parseCommandLine(["check", flag])).rejects.toThrow(/unknown flag|takes no value/);
  },
);
