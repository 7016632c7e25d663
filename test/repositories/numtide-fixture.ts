import { type Files, type Sandbox, sandbox } from "../harness/index.ts";
import { addRealLib, lockFlake, SYSTEM } from "../packages/fixtures.ts";

/** A stand-in for numtide/devshell, whose shells have a `config` of the same shape. It needs no `lib`. */
const STAND_IN: Files = {
  "../numtide/flake.nix": "{ outputs = _: { overlays.default = import ./overlay.nix; }; }",
  "../numtide/overlay.nix": "final: _: { devshell = import ./. final; }",
  "../numtide/nix/mkNakedShell.nix": "attributes: attributes",
  "../numtide/nix/importTOML.nix": `file: let data = builtins.fromTOML (builtins.readFile file); in
    assert removeAttrs data [ "devshell" "env" "commands" ] == { }; data`,
  "../numtide/default.nix": `pkgs: {
    importTOML = import ./nix/importTOML.nix;
    mkShell = given: let
      flat = module: if builtins.isFunction module || module ? __functor then flat (module { })
        else [ (module.config or module) ] ++ builtins.concatMap flat (module.imports or [ ]);
      modules = builtins.concatMap flat given;
      all = key: builtins.concatMap (module: module.\${key} or [ ]) modules;
      variable = given: { value = null; eval = null; prefix = null; unset = false; } // given;
      command = given: { name = null; help = null; command = null; package = null; category = "[general commands]"; } // given;
      commands = map command (all "commands" ++ [ { name = "menu"; help = "prints this menu"; command = "echo their menu"; } ]);
      packageOf = { name, package, command, ... }:
        if package != null then package else pkgs.failing // { inherit name; text = command; };
      settings = builtins.foldl' (sum: module: sum // module.devshell or { }) { } modules;
      step = text: { inherit text; deps = [ ]; };
    in import ./nix/mkNakedShell.nix {
      inherit pkgs;
      config.env = map variable ([ { name = "PRJ_DATA_DIR"; eval = "\\\${PRJ_DATA_DIR:-$PRJ_ROOT/.data}"; } ] ++ all "env");
      config.commands = commands;
      config.devshell = {
        name = settings.name or "devshell";
        bashPackage = pkgs.bashInteractive;
        motd = settings.motd or "{202}🔨 Welcome to devshell{reset}\\n$(type -p menu &>/dev/null && menu)\\n";
        packages = settings.packages or [ ] ++ map packageOf commands;
        startup = { motd = step "echo __devshell-motd"; bash_extra = step ""; }
          // builtins.mapAttrs (_: given: step given.text) (settings.startup or { });
        interactive = { PS1_util = step "false"; };
      };
    };
  }`,
};

/** Turns the stand-in into a release that has `importTOML` in its default.nix, and no `pkgs` on its shells. */
export const EARLY_2021: Files = {
  "../numtide/overlay.nix": "final: _: { devshell = import ./. { pkgs = final; }; }",
  "../numtide/later.nix": String(STAND_IN["../numtide/default.nix"]),
  "../numtide/default.nix": `{ system ? null, pkgs ? null }: rec {
    importTOML = file: { config = builtins.fromTOML (builtins.readFile file); };
    eval = { configuration }: rec {
      shell = removeAttrs ((import ./later.nix pkgs).mkShell configuration) [ "pkgs" ];
      inherit (shell) config;
      options._module.args.value = { inherit pkgs; };
    };
    mkShell = configuration: (eval { inherit configuration; }).shell;
  }`,
};

export interface FlakeParts {
  /** The modules of the default shell, as Nix code that can use `pkgs` and `toml`. */
  modules?: string;
  overlay?: string;
  config?: string;
  toml?: string;
  /** Nix modules need nixpkgs' real `lib`. */
  withLib?: boolean;
}

export function numtideFlake(box: Sandbox, parts: FlakeParts): string {
  const { modules = "toml", overlay = "{ }", config = "{ }", toml = "./devshell.toml" } = parts;
  return `{
  inputs.nixpkgs.url = "path:${box.path("../nixpkgs")}";
  inputs.devshell.url = "path:${box.path("../numtide")}";
  outputs = { nixpkgs, devshell, ... }: let
    overlays = [ devshell.overlays.default (final: prev: ${overlay}) ];
    pkgs = import nixpkgs { system = "${SYSTEM}"; config = ${config}; inherit overlays; };
    toml = pkgs.devshell.importTOML ${toml};
  in { devShells.${SYSTEM}.default = pkgs.devshell.mkShell [ ${modules} ]; };
}
`;
}

/** A committed and locked project on numtide/devshell. */
export function numtideProject(files: Files, parts: FlakeParts = {}): Sandbox {
  const box = sandbox({ ...STAND_IN, ...files });
  box.copyPkgs();
  if (parts.withLib) addRealLib(box);
  delete box.env.DEVSHELL_NIXPKGS;
  box.write("flake.nix", numtideFlake(box, parts));
  lockFlake(box);
  box.commit();
  box.nixCalls();
  return box;
}
