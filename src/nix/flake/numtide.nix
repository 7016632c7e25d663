# Reads what a flake adds to a shell of numtide/devshell, which puts `config` and `pkgs` on its shells.
# It needs no `lib`, and only options that every release of numtide/devshell has.
{ input, flakes, ... }:
let
  inherit (builtins) attrNames concatMap elem elemAt filter genList length match readFile;

  # A `SharedFlake`. Null where only `pkgs` is wanted.
  project = input.modules.flake or null;

  # Stands in the list of variables where those of the TOML file would.
  placeholder = "_DEVSHELL_TOML";

  isProjectToml =
    file:
    let
      inherit (input.localFlakes.${project.folder}) subfolder;
      ending = "source/${if subfolder == "" then "" else "${subfolder}/"}${project.toml}";
      path = toString file;
      start = builtins.stringLength path - builtins.stringLength ending;
    in
    start >= 0 && builtins.substring start (-1) path == ending
    || readFile file == readFile "${project.folder}/${project.toml}";

  shellFor =
    system:
    let
      flake = flakes.local.${project.folder};
    in
    flake.devShells.${system}.default or flake.devShell.${system} or { };

  indexed = f: list: genList (index: f index (elemAt list index)) (length list);
  without = isDropped: set: removeAttrs set (filter (name: isDropped name set.${name}) (attrNames set));
  withoutNulls = without (_: value: value == null);
  has = pattern: text: match ".*(${pattern}).*" text != null;

  additions =
    { devshell, env, commands, ... }:
    let
      idOf = place: value: builtins.unsafeDiscardStringContext "module:${value.pname or value.name or "package"}#flake.${place}";
      named = place: value: { name = idOf place value; inherit value; };

      ownCommands = filter (command: command.name != "menu" || command.help != "prints this menu") commands;
      commandPackage = index: command: if command.package == null then [ ] else [ (named "commands.${toString index}" command.package) ];
      plainCommand =
        index: command:
        withoutNulls { inherit (command) name help; category = if command.category == "[general commands]" then null else command.category; }
        // (if command.package == null then { inherit (command) command; } else { package = idOf "commands.${toString index}" command.package; });

      # numtide/devshell lists a package for each command: the one named, or a script of the command's name.
      letters = name: builtins.concatStringsSep "" (filter builtins.isString (builtins.split "[^[:alnum:]]+" name));
      scripts = concatMap (command: if command.package == null then [ (letters command.name) ] else [ ]) commands;
      ofCommands = concatMap (command: if command.package == null then [ ] else [ command.package.outPath ]) commands;
      isOfCommand = package: package ? text && elem (letters package.name) scripts || elem package.outPath ofCommands;
      packages = indexed (index: named "packages.${toString index}") (filter (package: !isOfCommand package) devshell.packages);
      # numtide/devshell puts its bash on PATH, behind every package.
      bash = named "bashPackage" devshell.bashPackage;

      # devshell sets these three itself.
      isBuiltIn =
        { name, value, eval, ... }:
        name == "NIXPKGS_PATH" && value != null && value == toString (shellFor (builtins.head input.systems)).pkgs.path
        || name == "XDG_DATA_DIRS" && eval == "$DEVSHELL_DIR/share:\${XDG_DATA_DIRS:-/usr/local/share:/usr/share}"
        || name == "PRJ_DATA_DIR" && eval == "\${PRJ_DATA_DIR:-$PRJ_ROOT/.data}";
      plainVariable =
        { name, value, eval, prefix ? null, unset ? false, ... }:
        withoutNulls { inherit name eval prefix; value = if value == null then null else toString value; }
        // (if unset then { inherit unset; } else { });

      steps = isOwn: set: builtins.mapAttrs (_: step: { inherit (step) text deps; }) (without (name: step: !isOwn name step.text) set);
      isGiven = name: text: text != "" || !elem name [ "bash_extra" "bash_interactive" ];
      settings = {
        inherit (devshell) name motd;
        load_profiles = devshell.load_profiles or false;
        packages = map (package: package.name) packages ++ [ { inherit (bash) name; priority = 100; } ];
        bashPackage = bash.name;
        startup = steps (name: text: isGiven name text && name != "load_profiles" && !(name == "motd" && has "__devshell-motd|DEVSHELL_PROMPT" text)) devshell.startup;
        interactive = steps (
          name: text: isGiven name text && name != "PS1_util" && !(name == "PS1" && has "38;5;202m.*rel_root" text)
        ) devshell.interactive;
      };
    in
    {
      packages = packages ++ [ bash ] ++ builtins.concatLists (indexed commandPackage ownCommands);
      config = {
        devshell = settings;
        env = map plainVariable (filter (variable: !isBuiltIn variable) env);
        commands = indexed plainCommand ownCommands;
      };
    };
in
{
  # Takes the place of numtide/devshell's function. It would refuse every key of the file that it does not know.
  importTOML =
    original: file:
    # The flake may set options that only the file's imports declare.
    if project == null then { _module.check = false; }
    else if isProjectToml file then
      {
        imports = if project.extras == [ ] then [ ] else [ (original (builtins.toFile "extras.toml" "imports = ${builtins.toJSON project.extras}")) ];
        env = [ { name = placeholder; value = ""; } ];
      }
    else original file;

  # `{ config, packages }`, or null where the default shell does not load the project's TOML file.
  additionsFor =
    system:
    let
      shell = shellFor system;
    in
    if project != null && shell ? config.devshell && builtins.any ({ name, ... }: name == placeholder) shell.config.env then
      additions shell.config
    else
      null;
}
