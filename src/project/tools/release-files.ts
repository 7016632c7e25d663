// Picks the file of a release that runs on a system. Releases have no common form, so only the names can tell.

const word = (choices: string): RegExp => new RegExp(`(?<![a-z])(?:${choices})(?![a-z])`);

const OS = { linux: /linux|ubuntu/, darwin: word("darwin|macos|macosx|osx|mac|apple") };
const CPU = {
  x86_64: word("(?:x86[_-]64|amd64)(?:v1)?|x64|64-?bit|linux64|intel"),
  aarch64: /aarch_?64|arm_?64|armv8|(darwin|macos)[-_]arm/,
};
const OTHER_OS = word("windows|win|android|ios|\\w+bsd|solaris|illumos");
const OTHER_CPU = word(
  "i?[3-6]86|x86|x32|32-?bit|linux32|arm(?:v\\d\\w*|hf|el)?|(?:ppc|powerpc|s390|riscv|mips|loong)\\w*",
);

export const ARCHIVE = /\.(tar(\.(gz|xz|bz2|zst))?|tgz|txz|tbz2?|zip|gz|xz|bz2)$/;
/** Checksums, signatures and installers. In `tool.linux.amd64` and `tool-1.2` the end is no such thing. */
const OTHER_ENDING = /\.(?!linux|darwin|macos|osx|amd64|arm64|aarch64|x86|x64|static|musl|universal|bin$)[a-z]\w*$/;

/** `tool` for `tool_v1.2_Linux_x86_64.tar.gz`. */
export function programOfFile(file: string): string {
  const details =
    /(^|[-_.]+)(v?\d+\.\d|(linux|darwin|mac(os)?|osx|apple|amd|arm|aarch|x86|x64|static|musl|universal)(?![a-z])).*/i;
  return file.replace(ARCHIVE, "").replace(details, "");
}

/** Lower is better. Undefined for a file that does not run there. `all` has the whole release, in lower case too. */
function distance(
  name: string,
  system: string,
  all: readonly string[],
  programs: readonly string[],
): number | undefined {
  const [cpu, os] = system.split("-") as [keyof typeof CPU, keyof typeof OS];
  if (OTHER_ENDING.test(name.replace(ARCHIVE, "")) || OTHER_OS.test(name)) return undefined;
  const named = CPU.aarch64.test(name) ? "aarch64" : CPU.x86_64.test(name) ? "x86_64" : undefined;
  if (!OS[os].test(name)) {
    const someHas = (...patterns: RegExp[]): boolean => all.some((one) => patterns.some((each) => each.test(one)));
    // An archive that names nothing may be the source code, but a lone file is a script for every system.
    if (OS.darwin.test(name) || someHas(OS.linux) || (!named && ARCHIVE.test(name))) return undefined;
    if (!someHas(OS.darwin, ...Object.values(CPU))) return programs.some((one) => name.startsWith(one)) ? 1 : undefined;
    // Where no file says Linux, it goes without saying.
    if (os !== "linux") return undefined;
  }
  if (named) return named === cpu ? 0 : os === "darwin" && named === "x86_64" ? 2 : undefined;
  return OTHER_CPU.test(name) || (os === "linux" && cpu === "aarch64") ? undefined : 1;
}

/** `programs` are the names that the tool may have, likeliest first, as one release can hold several tools. */
export function fileForSystem(
  files: readonly string[],
  system: string,
  programs: readonly string[],
): string | undefined {
  const all = files.map((file) => file.toLowerCase());
  const running = files.flatMap((file) => {
    const far = distance(file.toLowerCase(), system, all, programs);
    return far === undefined ? [] : [{ file, far, program: programOfFile(file).toLowerCase() }];
  });
  const dashed = (text: string): string => text.toLowerCase().replaceAll("_", "-");
  const mentioning = running.filter(({ file }) => dashed(file).includes(dashed(programs[0] ?? "")));
  const usable = mentioning.length > 0 ? mentioning : running;
  const offered = [...new Set(usable.map(({ program }) => program))].sort((a, b) => a.length - b.length);
  // `tool-lite` beside `tool` is a variant. Between unrelated names nothing can decide.
  const plain = offered.every((program) => program.startsWith(offered[0] ?? "")) ? offered[0] : undefined;
  const wanted = programs.find((program) => offered.includes(program)) ?? plain;
  // A build for musl is not always static, and most machines lack its loader.
  const isForMusl = (file: string): number => Number(/musl|alpine/.test(file));
  return usable
    .filter(({ program }) => program === wanted)
    .sort((a, b) => a.far - b.far || isForMusl(a.file) - isForMusl(b.file) || a.file.length - b.file.length)[0]?.file;
}
