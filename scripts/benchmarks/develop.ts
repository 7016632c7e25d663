import { type Sandbox, SHELLS } from "../../test/harness/index.ts";
import { defaultShell, flake, NIX } from "../../test/nix-shells/fixtures.ts";
import { compareCommands, inTurns, ms, table, times, verdict } from "../lib/measure.ts";
import { timePrompts } from "./hook.ts";

const TARGET_RATIO = 3;
const SOURCE_FILES = 200;
const PACKAGES = Array.from({ length: 10 }, (_, index) => `pkgs.tool${index}`).join(" ");
// A shell of real nixpkgs exports about this many.
const VARIABLES = Array.from({ length: 60 }, (_, index) => `VAR${index} = "value-0/more";`).join(" ");

/** A clean, locked git flake: the case in which Nix's own evaluation cache serves `nix develop` best. */
function writeProject(box: Sandbox, folder: string, more: string): void {
  box.write({
    [`${folder}/flake.nix`]: flake(box, defaultShell(`packages = [ ${PACKAGES} ]; ${VARIABLES} ${more}`)),
    [`${folder}/devshell.toml`]: 'from.flake = "."\n',
  });
  for (let index = 0; index < SOURCE_FILES; index++) box.write(`${folder}/src/${index}.c`, `int v${index};\n`);
  box.commit(folder);
  box.must([...NIX, "flake", "lock"], { cwd: folder });
  box.commit(folder);
  for (const args of [["allow"], ["build"], ["develop", "-c", "true"]])
    box.must(["devshell", ...args], { cwd: folder });
}

export default function develop(box: Sandbox): void {
  box.copyPkgs();
  writeProject(box, "plain", "");
  writeProject(box, "source", "src = ./.;");
  writeProject(box, "hooked", 'shellHook = "export HOOKED=1";');

  const commands = {
    // Past the sandbox's wrapper, whose time is not Nix's.
    nix: [Bun.which("nix") ?? "nix", ...NIX.slice(1), "develop", "-c", "true"],
    devshell: ["devshell", "develop", "-c", "true"],
  };
  const commandRow = (name: string, folder: string): string[] => {
    const { nix, devshell } = compareCommands(box, 31, commands, folder);
    const ratio = nix / devshell;
    return [name, ms(devshell), ms(nix), `${times(ratio)} faster`, verdict(`${TARGET_RATIO}×`, ratio >= TARGET_RATIO)];
  };
  table(
    ["warm `develop -c true`", "devshell", "nix develop", "ratio", "target"],
    [commandRow("a mkShell", "plain"), commandRow(`with \`src = ./.\`, ${SOURCE_FILES} files`, "source")],
  );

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
