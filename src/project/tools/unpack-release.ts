// Gives a released file the shape of a package: its content under `libexec`, and its programs in `bin`.

import { chmodSync, closeSync, mkdirSync, openSync, readSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, join, relative } from "node:path";
import { statIfPresent } from "../../host/files.ts";
import { quote } from "../../shell/quote.ts";
import { UserError, unlessFaulty } from "../../ui/errors.ts";
import { needProgram } from "./curl.ts";
import { ARCHIVE, programOfFile } from "./release-files.ts";

const UNPACKERS: [RegExp, string][] = [
  [/^\.t/, "tar --no-same-owner -xf"],
  [/^\.zip/, "unzip -q"],
  [/^\.gz/, "gzip -d"],
  [/^\.xz/, "xz -d"],
  [/^\.bz2/, "bzip2 -d"],
];

/** Archives often mark these as executable. */
const NO_PROGRAM = /^(licen[cs]e|readme|notice|changelog|((un)?install|test)(\.sh)?$)|\.(md|txt|so[.\d]*|dylib)$/i;

function run(line: string, argument: string, cwd: string): void {
  const [program = "", ...options] = line.split(" ");
  const { success, stderr } = Bun.spawnSync([needProgram(program), ...options, argument], { cwd });
  if (!success) throw new UserError({ message: `${program} cannot unpack it`, detail: stderr.toString().trim() });
}

function isScript(path: string): boolean {
  const [descriptor, start] = [openSync(path, "r"), Buffer.alloc(2)];
  readSync(descriptor, start);
  closeSync(descriptor);
  return start.toString() === "#!";
}

/** By the name that each gets. They are in a folder `bin`, or else near the top, which may itself be a folder. */
function programsIn(folder: string, name: string): Map<string, string> {
  const filesAt = (pattern: string): string[] =>
    [...new Bun.Glob(pattern).scanSync({ cwd: folder, absolute: true, onlyFiles: false })]
      .filter((path) => unlessFaulty(() => statIfPresent(path))?.isFile() && !NO_PROGRAM.test(basename(path)))
      .sort();
  const plainName = (path: string): string => programOfFile(basename(path)) || name;
  const isExecutable = (path: string): boolean => ((statIfPresent(path)?.mode ?? 0) & 0o111) !== 0;
  const nearest = (...patterns: string[]): string[] =>
    patterns.map((pattern) => filesAt(pattern).filter(isExecutable)).find(({ length }) => length > 0) ?? [];
  // A zip file that was made in CI has often lost the modes.
  const [namesake] = ["*", "*/*"]
    .flatMap(filesAt)
    .filter((path) => plainName(path) === name && !/\.\w{1,4}$/.test(path));
  const inBin = nearest("bin/*", "*/bin/*", "*/*/bin/*");
  if (namesake && !inBin.some((path) => basename(path) === name)) chmodSync(namesake, 0o755);
  const loose = inBin.length === 0 ? nearest("*", "*/*", "*/*/*") : namesake ? [namesake] : [];
  // `tool-static` beside `tool` is a program of its own.
  const isAlone = (path: string): boolean =>
    loose.every((other) => other === path || plainName(other) !== plainName(path));
  return new Map([
    ...loose.map((path) => [isAlone(path) ? plainName(path) : basename(path), path] as const),
    ...inBin.map((path) => [basename(path), path] as const),
  ]);
}

/** `name` is the tool's likeliest one. With `renames`, a release's only program gets it. */
export function unpackRelease(
  file: { fileName: string; body: Buffer },
  top: string,
  name: string,
  renames: boolean,
): void {
  const [folder, bin] = [join(top, "libexec", name), join(top, "bin")];
  const ending = ARCHIVE.exec(file.fileName)?.[0] ?? "";
  const [archive, unpacker] = [join(folder, name + ending), UNPACKERS.find(([pattern]) => pattern.test(ending))?.[1]];
  for (const each of [folder, bin]) mkdirSync(each, { recursive: true });
  writeFileSync(archive, file.body);
  if (unpacker) {
    run(unpacker, archive, folder);
    run("chmod -R u+rwX", folder, folder);
    rmSync(archive, { force: true });
  }
  if (statIfPresent(join(folder, name))?.isFile()) chmodSync(join(folder, name), 0o755);
  const programs = programsIn(folder, name);
  if (programs.size === 0) throw new UserError({ message: `${file.fileName} holds no program` });
  for (const [own, path] of programs) {
    const [link, target] = [join(bin, renames && programs.size === 1 ? name : own), relative(bin, path)];
    rmSync(link, { force: true });
    // A script finds the files beside it through `$0`, which a link would lead astray.
    const starter = `#!/bin/sh\nexec "$(dirname "$(readlink -f "$0")")"/${quote(target)} "$@"\n`;
    if (isScript(path)) writeFileSync(link, starter, { mode: 0o755 });
    else symlinkSync(target, link);
  }
}
