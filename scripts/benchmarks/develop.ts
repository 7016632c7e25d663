// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these strings are Nix code
import { REAL_NIXPKGS, type Sandbox, SHELLS } from "../../test/harness/index.ts";
import { defaultShell, flake, NIX } from "../../test/nix-shells/fixtures.ts";
import { compareCommands, inTurns, ms, runOnce, table, times, verdict } from "../lib/measure.ts";
import { timePrompts } from "./hook.ts";

const TARGET_RATIO = 3;
const FIRST_TARGET_RATIO = 1.5;
const SOURCE_FILES = 200;
const PACKAGES = Array.from({ length: 10 }, (_, index) => `pkgs.tool${index}`).join(" ");
// A shell of real nixpkgs exports about this many.
const VARIABLES = Array.from({ length: 60 }, (_, index) => `VAR${index} = "value-0/more";`).join(" ");

type Timings = Record<"nix" | "devshell", number>;

/** A clean, locked git flake: the case in which Nix's own evaluation cache serves `nix develop` best. */
function writeProject(box: Sandbox, folder: string, more: string): void {
  box.write({
    [`${folder}/flake.nix`]: flake(box, defaultShell(`packages = [ ${PACKAGES} ]; ${VARIABLES} ${more}`)),
    [`${folder}/tool.nix`]: '"tool"',
    [`${folder}/devshell.toml`]: 'from.flake = "."\n',
  });
  for (let index = 0; index < SOURCE_FILES; index++) box.write(`${folder}/src/${index}.c`, `int v${index};\n`);
  box.commit(folder);
  box.must([...NIX, "flake", "lock"], { cwd: folder });
  box.commit(folder);
  for (const args of [["allow"], ["build"], ["develop", "-c", "true"]])
    box.must(["devshell", ...args], { cwd: folder });
}

/**
 * Evaluates a shell of the real nixpkgs, but builds the stand-in's, so that nothing is downloaded. It is no flake:
 * `nix develop` reads all of a `path:` input at each run, which would flatter devshell.
 */
function writeRealProject(box: Sandbox): void {
  const real = `with import ${REAL_NIXPKGS} { }; mkShell { packages = [ python3 nodejs go cargo jq ]; }`;
  const attributes = `REAL = builtins.unsafeDiscardStringContext (${real}).drvPath; TOOL = import ./tool.nix;`;
  box.write("real/shell.nix", `(import ${box.path("../nixpkgs")} { }).mkShell { ${attributes} }`);
}

export default function develop(box: Sandbox): void {
  box.copyPkgs();
  writeProject(box, "plain", "");
  writeProject(box, "source", "src = ./.;");
  writeProject(box, "self", 'TOOL = import "${self}/tool.nix";');
  writeProject(box, "hooked", 'shellHook = "export HOOKED=1";');

  if (REAL_NIXPKGS) writeRealProject(box);

  // Both go past the sandbox's wrapper, whose time is not Nix's.
  box.env.DEVSHELL_NIX = Bun.which("nix") ?? "nix";
  const commands = {
    nix: [box.env.DEVSHELL_NIX, ...NIX.slice(1), "develop", "-c", "true"],
    devshell: ["devshell", "develop", "-c", "true"],
  };
  const fasterRow = (name: string, { nix, devshell }: Timings): string[] => {
    const ratio = nix / devshell;
    return [name, ms(devshell), ms(nix), `${times(ratio)} faster`, verdict(`${TARGET_RATIO}×`, ratio >= TARGET_RATIO)];
  };
  const slowerRow = (name: string, { nix, devshell }: Timings): string[] => {
    const ratio = devshell / nix;
    const target = verdict(`within ${FIRST_TARGET_RATIO}×`, ratio <= FIRST_TARGET_RATIO);
    return [name, ms(devshell), ms(nix), `${ratio.toFixed(2)}× the time`, target];
  };
  let edits = 0;
  // Each run gets an edit of its own, so that neither program profits from what the other has built.
  const afterEdit = (file: string): Timings => {
    const measure = (argv: string[]) => (): number => {
      box.write(`self/${file}`, `"edit ${edits++}"`);
      return runOnce(box, argv, "self").ms;
    };
    return inTurns(15, { nix: measure(commands.nix), devshell: measure(commands.devshell) });
  };
  const withoutCaches = (folder: string, ...flags: string[]): Timings => {
    const measure = (argv: string[]) => (): number => {
      for (const cache of ["~/.cache/devshell", "~/.cache/nix"]) box.delete(cache);
      box.write(`${folder}/tool.nix`, `"edit ${edits++}"`);
      return runOnce(box, argv.toSpliced(-2, 0, ...flags), folder).ms;
    };
    return inTurns(15, { nix: measure(commands.nix), devshell: measure(commands.devshell) });
  };
  table(
    ["`develop -c true`", "devshell", "nix develop", "ratio", "target"],
    [
      fasterRow("a mkShell, unchanged", compareCommands(box, 31, commands, "plain")),
      fasterRow(`with \`src = ./.\`, ${SOURCE_FILES} files, unchanged`, compareCommands(box, 31, commands, "source")),
      fasterRow("using `self`, after a source edit", afterEdit("src/0.c")),
      slowerRow("using `self`, after an edit that changes the shell", afterEdit("tool.nix")),
      slowerRow("a first evaluation, of the tests' small package set", withoutCaches("self")),
      ...(REAL_NIXPKGS
        ? [slowerRow("a first `--file`, of nixpkgs", withoutCaches("real", "--file", "shell.nix"))]
        : []),
    ],
  );

  // The rows above have deleted the cache.
  for (const cwd of ["plain", "hooked"]) box.must(["devshell", "allow"], { cwd });
  const visit = { body: "cd FOLDER; prompt; cd ..; prompt", prompts: 1, inside: false };
  table(
    ["the hook, entering and leaving a `[from]` shell", "no shellHook", "with a shellHook"],
    SHELLS.map((shell) => {
      const measure = (folder: string) => (): number => timePrompts(box, shell, "devshell", { ...visit, folder }, 20);
      const { plain, hooked } = inTurns(5, { plain: measure("plain"), hooked: measure("hooked") });
      return [shell, ms(plain), ms(hooked)];
    }),
  );
}
