import { expect, test } from "bun:test";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { REPO, sandbox } from "../harness/index.ts";

const PAGES = ["README.md", "test/README.md", ...new Bun.Glob("docs/**/*.md").scanSync(REPO)].sort();
const FENCED = /^ *```(\w*)\n([\s\S]*?)^ *```$/gm;

const read = (page: string) => readFileSync(join(REPO, page), "utf8");
const prose = (page: string) => read(page).replace(FENCED, "");
const blocks = (page: string, language: string) =>
  [...read(page).matchAll(FENCED)].filter((match) => match[1] === language).map((match) => match[2]);

/** As GitHub makes them from the headings. */
function anchors(page: string): string[] {
  const headings = [...prose(page).matchAll(/^#+ (.*)/gm)].map((match) => match[1].toLowerCase());
  return headings.map((heading) => heading.replace(/[^\w -]/g, "").replaceAll(" ", "-"));
}

test.each(PAGES)("the configs in %s pass `devshell check`, and its links resolve", (page) => {
  // A Nix block that starts with a file's name is there for the configs to import.
  const modules = blocks(page, "nix").flatMap((text) => {
    const name = /^# (\S+\.nix)\n/.exec(text)?.[1];
    return name ? [[name, text]] : [];
  });
  for (const config of blocks(page, "toml")) {
    const { code, stderr } = sandbox({ ...Object.fromEntries(modules), "devshell.toml": config }).devshell("check");
    expect(code, stderr).toBe(0);
  }
  const text = prose(page).replace(/`[^`\n]*`/g, "");
  const links = [...text.matchAll(/\]\(([^)\s]+)\)|(?:src|href)="([^"]+)"/g)].map((match) => match[1] ?? match[2]);
  const broken = links.filter((link) => {
    if (/^\w+:/.test(link)) return false;
    const [file, anchor] = link.split("#");
    const target = file ? join(dirname(page), file) : page;
    return !existsSync(join(REPO, target)) || (anchor !== undefined && !anchors(target).includes(anchor));
  });
  expect(broken).toEqual([]);
});

test("the command reference is what scripts/reference writes", async () => {
  const { commandPage } = await import("../../scripts/lib/command-reference.ts");
  expect(read("docs/cli.md")).toBe(await commandPage());
});
