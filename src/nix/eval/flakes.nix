# Calls flakes from their lock files. Unlike `builtins.getFlake`, this takes pins as data, never looks for an input
# that the lock lacks, and does the same in every version of Nix.
{ input, fail, numtide, ... }:
let
  inherit (builtins) elem isList mapAttrs pathExists substring;
  below = path: folder: if folder == "" then path else "${path}/${folder}";

  # Newer versions make git clones shallow by default, and then miss the `revCount` that was locked.
  fetch =
    locked:
    builtins.fetchTree ((if locked.type == "git" then { shallow = false; } else { }) // removeAttrs locked [ "dir" ]);

  # numtide/devshell would refuse every key of the devshell.toml that it does not know, and its `pkgs` needs none.
  importIgnoringToml =
    root:
    let
      load =
        path:
        if toString path == "${root}/nix/importTOML.nix" then
          numtide.importTOML (import path)
        else if elem (toString path) [ root "${root}/flake.nix" "${root}/default.nix" "${root}/overlay.nix" "${root}/flake-module.nix" ] then
          builtins.scopedImport { import = load; } path
        else
          import path;
    in
    load;

  isNumtideDevshell = path: pathExists "${path}/nix/importTOML.nix" && pathExists "${path}/nix/mkNakedShell.nix";

  call =
    sourceInfo: outPath: inputs:
    let
      load = if isNumtideDevshell outPath then importIgnoringToml outPath else import;
      flake = load "${outPath}/flake.nix";
      unlocked = builtins.filter (name: name != "self" && !inputs ? ${name}) (
        builtins.attrNames (flake.inputs or { } // builtins.functionArgs flake.outputs)
      );
      outputs =
        if unlocked == [ ] then
          flake.outputs (inputs // { inherit self; })
        else
          fail "the flake's input `${builtins.head unlocked}` is not in its flake.lock" "run `nix flake lock` in the flake's folder, and add flake.lock to git";
      self = outputs // sourceInfo // { inherit inputs outPath outputs sourceInfo; _type = "flake"; };
    in
    self;

  # The root's inputs. `root` has the `sourceInfo` and `outPath` that relative inputs start at.
  inputsOf =
    lock: root:
    let
      nodeAt = builtins.foldl' (name: step: nodeOf lock.nodes.${name}.inputs.${step}) lock.root;
      nodeOf = target: if isList target then nodeAt target else target;
      inputsOfNode = node: mapAttrs (_: target: nodes.${nodeOf target}.value) (node.inputs or { });
      open =
        node:
        let
          inherit (node) locked;
          isRelative = locked.type == "path" && substring 0 1 locked.path != "/";
          parent = nodes.${nodeAt (node.parent or [ ])};
        in
        rec {
          sourceInfo = if isRelative then parent.sourceInfo else fetch locked;
          outPath = below (if isRelative then below parent.outPath locked.path else sourceInfo.outPath) (locked.dir or "");
          value =
            if node.flake or true then
              call sourceInfo outPath (inputsOfNode node)
            else
              sourceInfo // { inherit outPath sourceInfo; };
        };
      nodes = mapAttrs (name: node: if name == lock.root then root else open node) lock.nodes;
    in
    inputsOfNode lock.nodes.${lock.root};

  # A source without a flake.nix has no `outputs`.
  openTree =
    sourceInfo: folder:
    let
      outPath = below sourceInfo.outPath folder;
      lockFile = "${outPath}/flake.lock";
      lock = builtins.fromJSON (builtins.unsafeDiscardStringContext (builtins.readFile lockFile));
      inputs = if pathExists lockFile then inputsOf lock { inherit sourceInfo outPath value; } else { };
      value = if pathExists "${outPath}/flake.nix" then call sourceInfo outPath inputs else { inherit outPath; };
    in
    value;

  copyOf =
    flake:
    let
      filtered = keep: {
        outPath = builtins.path {
          name = "source";
          path = /. + flake.top;
          filter = path: type: type != "unknown" && keep path;
        };
        lastModified = 0;
        lastModifiedDate = "19700101000000";
      };
    in
    if !flake.inGit then
      filtered (path: !elem path flake.leftOut)
    # No address leads these versions to a folder with a space or an accent in its name.
    else if flake ? kept && builtins.compareVersions builtins.nixVersion input.firstToDecodeUrls < 0 then
      filtered (path: flake.kept ? ${path})
    else
      fetch {
        type = "git";
        inherit (flake) shallow url;
        submodules = (import (/. + "${flake.folder}/flake.nix")).inputs.self.submodules or false;
      };

  # The markers let devshell warn before the copy is made, and tell which files of the store are the project's.
  openLocal =
    folder: flake:
    let
      copy = builtins.trace "devshell-copying ${folder}" (copyOf flake);
    in
    builtins.trace "devshell-copy ${builtins.toJSON [ copy.outPath flake.top ]}" (openTree copy flake.subfolder);

  local = mapAttrs openLocal input.localFlakes;
in
{
  inherit local;
  pathOf = locked: below (fetch locked).outPath (locked.dir or "");

  # Takes a `FlakeSource`.
  open =
    source:
    if source.kind == "local" then
      local.${source.folder}
    else if source.kind == "locked" then
      openTree (fetch source.locked) (source.locked.dir or "")
    else
      (inputsOf source.lock rec {
        outPath = source.folder;
        sourceInfo = { inherit outPath; };
        value = local.${source.folder};
      }).${source.name};
}
