// Usage: bun scripts/lib/compile.ts OUTPUT [PLATFORM RUNTIME], from the top of the checkout.
// Without a platform it compiles for this machine.
import { mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from "node:fs";
import { dirname } from "node:path";

// The compiler cannot see that these are unused: the TOML parser calls methods by a computed name, and `bun:ffi`
// could load anything.
const UNUSED_FEATURES = `archive brotli bundled-root-certs bundler cookie cron dialogs diff fetch fs-router
  html-rewriter http2 http3 image inspector interpreter ipc json5 jsonl macros native-addons node-vm password plugin
  process-report redis reload s3 secrets serve shadow-realm shell sql temporal test toml udp url-pattern web-crypto
  websocket worker xml`.split(/\s+/);

/** Covers the lock file and this file too: dependencies are compiled in, and the options shape the result. */
function sourceHash(): string {
  const hash = new Bun.CryptoHasher("sha256");
  const globs = ["src/**", "package*.json", "scripts/lib/compile.ts"];
  for (const file of globs.flatMap((glob) => [...new Bun.Glob(glob).scanSync()]).sort()) {
    hash.update(`${file}\0`).update(readFileSync(file));
  }
  return hash.digest("hex").slice(0, 16);
}

/** Machine code is the smallest and fastest, but Bun emits it only for the platform that it runs on. */
const machineCode = {
  aot: true,
  functionSource: false,
  // Lets the compiler drop the interpreter and all that it could reach, a third of the file.
  disallowCodeGenerationFromStrings: "strict",
  trim: { locales: ["en"], remove: UNUSED_FEATURES },
};

/** Gives false after printing the errors. */
export async function compile(entry: string, output: string, platform?: string, runtime?: string): Promise<boolean> {
  mkdirSync(dirname(output), { recursive: true });
  const work = mkdtempSync(`${output}.`);
  try {
    const { success, logs } = await Bun.build({
      entrypoints: [entry],
      format: "esm",
      define: { DEVSHELL_BUILD: JSON.stringify(sourceHash()) },
      throw: false,
      ...(platform && { bytecode: true, splitting: true }),
      compile: {
        outfile: `${work}/devshell`,
        // With these on, the executable would read the .env and run the bunfig.toml of any folder it starts in.
        autoloadDotenv: false,
        autoloadBunfig: false,
        ...(platform ? { target: `bun-${platform}`, executablePath: runtime, trim: { locales: ["en"] } } : machineCode),
      } as Bun.CompileBuildOptions,
    });
    if (success) renameSync(`${work}/devshell`, output);
    else for (const log of logs) if (log.level === "error") console.error(log);
    return success;
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}

if (import.meta.main) {
  const [output = "", platform, runtime] = process.argv.slice(2);
  process.exitCode = (await compile("src/main.ts", output, platform, runtime)) ? 0 : 1;
}
