import { describe, expect, test } from "bun:test";
import { TARGETS } from "../fuzz/targets.ts";
import { REPO, sandbox } from "../harness/index.ts";

test("damaged input crashes and hangs no parser", async () => {
  const fuzzer = Bun.spawn([`${REPO}/scripts/fuzz`, "--runs", "200", "--seed", "1"], { stderr: "pipe" });
  const [stdout, stderr] = await Promise.all([fuzzer.stdout.text(), fuzzer.stderr.text()]);
  expect(stderr).toBe("");
  // A target that accepted or refused everything would prove little.
  expect(stdout.match(/^\S+(?=: [1-9]\d* accepted, [1-9]\d* refused)/gm)).toEqual(Object.keys(TARGETS));
  expect(await fuzzer.exited).toBe(0);
});

const utf16 = (text: string) => Buffer.from(text, "utf16le");
const FILES = {
  "devshell.toml": `# Café\ndevshell.dotenv = [".env"]\nenv.A = """é\n😀"""\n`,
  ".env": `# Café\nexport B=Müller # note\nC="é\n😀"\n`,
};

describe.each(Object.entries(FILES))("%s as people save it", (name, clean) => {
  const run = (content: string | Buffer) =>
    sandbox({ ...FILES, [name]: content }).devshell("run", "printenv", "A", "B", "C");

  test.each([
    ["a byte-order mark", `\ufeff${clean}`],
    ["CRLF", clean.replaceAll("\n", "\r\n")],
    ["CR", clean.replaceAll("\n", "\r")],
    ["no last line end", clean.trimEnd()],
    ["blanks around the =", clean.replace(/ ?= ?/g, " \t= \t")],
  ])("%s gives the same result", (_, content) => {
    expect(run(content)).toMatchObject({ stdout: "é\n😀\nMüller\né\n😀\n", code: 0 });
  });

  test("UTF-16 is refused with the fix", () => {
    for (const content of [utf16(`\ufeff${clean}`), utf16(clean).swap16()])
      expect(run(content)).toMatchObject({ stderr: expect.stringContaining("save it as UTF-8"), code: 1 });
  });

  test.each([
    ["Latin-1", Buffer.from('D = "Café"\n', "latin1")],
    ["Markdown code fence", `\`\`\`toml\n${clean}\`\`\`\n`],
    ["merge conflict markers", `<<<<<<< HEAD\n${clean}=======\n>>>>>>> other\n`],
    ["non-breaking space", `${clean}D\u00a0= 1`],
    ["non-breaking space", `${clean}D=1\u00a0`],
    ["curly quote", `${clean}D=“x”`],
    ["zero-width", `${clean}\ufeffD=1`],
    ["full-width", `${clean}D＝1`],
  ])("the message names the cause: %s", (cause, content) => {
    const { stderr, code } = run(content);
    expect(stderr).toContain(cause);
    expect(stderr).toContain(`${name}:`);
    // A dotenv file loses only the faulty line.
    expect(stderr).toStartWith(name === ".env" ? "warning:" : "error:");
    if (name !== ".env") expect(code).toBe(1);
  });
});

test("a dotenv value that no program could receive is refused, and not shown", () => {
  const run = (size: number) =>
    sandbox({ ...FILES, ".env": `A=1\nB=${"x".repeat(size)}` }).devshell("run", "printenv", "B");
  expect(run(129_000).stdout).toHaveLength(129_001);
  const { stderr, code } = run(140_000);
  expect(stderr).toContain("line 2 of .env has a value that is too long");
  expect(stderr).not.toContain("xxx");
  expect(code).toBe(1);
});
