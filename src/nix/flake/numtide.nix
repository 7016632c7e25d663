# Reads what a flake adds to a shell of numtide/devshell, which puts `config` and `pkgs` on its shells.
# It needs no `lib`, and only options that every release of numtide/devshell has.
{ input, flakes, observer, ... }:
let
  inherit (builtins) attrNames concatMap elem elemAt filter genList isAttrs isList length match;
  inherit (observer) unobserved;

  # A `SharedFlake`. Null where only `pkgs` is wanted.
  project = input.modules.flake or null;

  # Each `FlakeShell` that this evaluation may come across.
  shells = filter (shell: shell != null) [ project (input.set.source.shell or null) ];
  tomlOf = shell: "${shell.folder}/${shell.toml}";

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
    || builtins.readFile file == unobserved.readFile (tomlOf project);

  shellIn =
    flake: name: system:
    if name == null then flake.devShells.${system}.default or flake.devShell.${system} or { } else flake.devShells.${system}.${name} or { };
  shellFor = shellIn flakes.local.${project.folder} (project.name or null);
  loadsToml = shell: shell ? config.devshell && builtins.any ({ name, ... }: name == placeholder) shell.config.env;

  # The module that takes the file's place. The flake may set options that only the file's imports declare.
  standIn = imports: {
    _file = "devshell.toml";
    imports = if project == null then [ ] else imports;
    config = if project == null then { _module.check = false; } else { env = [ { name = placeholder; value = ""; } ]; };
  };

  # Takes the place of numtide/devshell's function. `wrap` gives a module the form that this release gives it.
  importTOML =
    wrap: original: file:
    if project == null || isProjectToml file then
      wrap (standIn (if project.extras == [ ] then [ ] else [ (original (builtins.toFile "extras.toml" "imports = ${builtins.toJSON project.extras}")) ]))
    else
      original file;

  # Until May 2021, `importTOML` was part of default.nix, and shells had no `pkgs`.
  withModernShells =
    tool:
    tool // rec {
      eval =
        arguments:
        let
          result = tool.eval arguments;
        in
        result // { shell = result.shell // { inherit (result) config; inherit (result.options._module.args.value) pkgs; }; };
      mkShell = configuration: (eval { inherit configuration; }).shell;
      importTOML = oldImportTOML tool.importTOML;
      fromTOML = file: mkShell (importTOML file);
    };
  oldImportTOML = importTOML (module: module);

  # What `changed` holds beyond `data`.
  beyond =
    data: changed:
    if isList data && isList changed then filter (item: !elem item data) changed
    else if isAttrs data && isAttrs changed then
      builtins.mapAttrs (name: beyond (data.${name} or null)) (without (name: value: data ? ${name} && data.${name} == value) changed)
    else changed;

  # The flake may use the parsed file as a module, or take values from it. As a module this is the stand-in, together
  # with what the flake has merged into it. The file counts as read only once one of its values is.
  dataOrStandIn =
    shell: text:
    let
      data = { devshell = { }; env = [ ]; commands = [ ]; } // unobserved.fromTOML text;
      # Attributes that were made in a file have a position, which tells without reading them that they are unchanged.
      withPositions = unobserved.import (unobserved.toFile "positions.nix" "set: builtins.listToAttrs (map (name: { inherit name; value = set.\${name}; }) (builtins.attrNames set))");
      observed = withPositions (builtins.mapAttrs (_: builtins.seq (builtins.readFile (tomlOf shell))) data);
      changedIn =
        self:
        without (name: _: builtins.substring 0 2 name == "__" || data ? ${name} && builtins.unsafeGetAttrPos name self == builtins.unsafeGetAttrPos name observed) self;
    in
    observer.note [ "replaced" (baseNameOf shell.toml) ] (
      builtins.trace "devshell-read-as-data" observed // {
        __functionArgs = { };
        __functor = self: _: { imports = [ (beyond observed (changedIn self)) (standIn [ ]) ]; };
      }
    );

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

      # Early releases had another name for PRJ_ROOT.
      oldRoot = if has "DEVSHELL_ROOT" (devshell.interactive.PS1_util.text or "") then [ { name = "DEVSHELL_ROOT"; eval = "$PRJ_ROOT"; } ] else [ ];

      steps = isOwn: set: builtins.mapAttrs (_: step: { inherit (step) text deps; }) (without (name: step: !isOwn name step.text) set);
      isGiven = name: text: text != "" || !elem name [ "bash_extra" "bash_interactive" ];
      settings = {
        inherit (devshell) name motd;
        load_profiles = devshell.load_profiles or (devshell.startup ? load_profiles);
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
        env = oldRoot ++ map plainVariable (filter (variable: !isBuiltIn variable) env);
        commands = indexed plainCommand ownCommands;
      };
    };
in
{
  inherit shellIn;

  # Takes every file or folder that is imported, with its value.
  adapted =
    file: value:
    let
      folder = if baseNameOf file == "default.nix" then dirOf file else file;
      holds = name: unobserved.pathExists "${folder}/nix/${name}";
    in
    if baseNameOf file == "importTOML.nix" && unobserved.pathExists "${dirOf file}/mkNakedShell.nix" then
      importTOML (module: _: module) value
    else if builtins.isFunction value && builtins.functionArgs value == { pkgs = true; system = true; } && holds "mkNakedShell.nix" && !holds "importTOML.nix" then
      { __functionArgs = builtins.functionArgs value; __functor = _: arguments: withModernShells (value arguments); }
    else
      value;

  # For flakes that load the file with `lib.importTOML` or the like.
  fromTOML =
    text:
    let
      owners = filter (shell: !shell.needsData or false && text == unobserved.readFile (tomlOf shell)) shells;
    in
    if owners == [ ] then unobserved.fromTOML text else dataOrStandIn (builtins.head owners) text;

  # The pins of a flake whose flake.lock is missing or not tracked, or null.
  lockFor =
    folder:
    let
      own = filter (shell: shell.folder == folder) shells;
    in
    if own == [ ] then null else (builtins.head own).lock or (builtins.fromJSON (builtins.readFile "${folder}/flake.lock"));

  # `{ config, packages }`, or null where the shell does not load the project's TOML file.
  additionsFor = system: if project != null && loadsToml (shellFor system) then additions (shellFor system).config else null;

  # The names of the other shells that load it.
  otherShellsFor =
    system:
    let
      all = removeAttrs (flakes.local.${project.folder}.devShells.${system} or { }) [ "default" ];
    in
    builtins.trace "devshell-other-shells" (filter (name: (builtins.tryEval (loadsToml all.${name})).value) (attrNames all));
}
