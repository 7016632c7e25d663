import { readdirSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { BINARY, Sandbox } from "../../test/harness/index.ts";

/** A file in scripts/benchmarks has one default export of this type. It prints its figures with `table`. */
export type Section = (box: Sandbox) => Promise<void> | void;

const folder = join(import.meta.dir, "../benchmarks");
const known = readdirSync(folder).map((name) => name.replace(/\.ts$/, ""));
const chosen = process.argv.length > 2 ? process.argv.slice(2) : known.sort();
const unknown = chosen.find((name) => !known.includes(name));
if (unknown) {
  console.error(`error: there is no benchmark ${unknown}; there are ${known.join(", ")}`);
  process.exit(2);
}

console.log(`${cpus().length} × ${cpus()[0]?.model}, ${process.platform}`);
for (const name of chosen) {
  console.log(`\n## ${name}`);
  const box = new Sandbox({});
  try {
    // A copy, as install.sh makes one, starts about 2 ms faster than the file that the compiler has just written.
    box.must(["sh", "-c", 'rm "$1" && cp "$0" "$1"', BINARY, join(box.bin, "devshell")]);
    const section: Section = (await import(join(folder, `${name}.ts`))).default;
    await section(box);
  } finally {
    await box.remove();
  }
}
