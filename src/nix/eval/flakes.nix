# Calls flakes from their lock files. Unlike `builtins.getFlake`, this takes pins as data, never looks for an input
# that the lock lacks, and does the same in every version of Nix.
{ input, fail, observer, ... }@parts:
let
  inherit (builtins) elem isList mapAttrs pathExists substring;
  below = path: folder: if folder == "" then path else "${path}/${folder}";

  # Newer versions make git clones shallow by default, and then miss the `revCount` that was locked.
  download =
    locked:
    builtins.fetchTree ((if locked.type == "git" then { shallow = false; } else { }) // removeAttrs locked [ "dir" ]);

  # The derivation is a last resort, for a flake's own inputs, as it leaves a file in the store.
  storePathOf =
    locked:
    input.sources.paths.${locked.narHash} or (builtins.unsafeDiscardStringContext (derivation {
      name = "source";
      system = "none";
      builder = "none";
      outputHashMode = "recursive";
      outputHash = locked.narHash;
    }).outPath);

  # A pure evaluation may not look into the store, so there `flake-snapshot.ts` has looked.
  isStored = locked: builtins ? currentSystem && locked ? narHash && pathExists (storePathOf locked);

  # Stops the evaluation where `sources/provide.ts` may have a quicker way to a source than Nix has.
  askingFirst =
    inStore: locked: otherwise:
    let
      mayBeNixpkgs = builtins.match ".*(nixpkgs|nixexprs).*" "${locked.repo or ""} ${locked.url or ""}" != null;
      isRemote = locked.type == "github" || builtins.match "http.*" (locked.url or "") != null;
    in
    if input ? sources && locked ? narHash && !elem locked.narHash input.sources.leftToNix
      && (input.sources.hasCaches || mayBeNixpkgs && isRemote)
    then abort "devshell-needs ${builtins.toJSON { inherit inStore locked; }}"
    else otherwise;

  # For a source that is only read, a folder in devshell's cache serves as well as the store.
  readablePath =
    locked:
    let
      folder = "${input.sources.folder}/${baseNameOf (storePathOf locked)}";
    in
    if !input ? sources || !locked ? narHash || isStored locked then (fetch locked).outPath
    else if pathExists folder then folder
    else askingFirst false locked (fetch locked).outPath;

  # Newer versions download a pinned source even if the store has it, and fail if its address has moved on.
  fetch =
    locked:
    let
      found = builtins.fetchTree { type = "path"; path = locked.stored; inherit (locked) narHash; };
      stored = outPath: builtins.intersectAttrs { narHash = 0; rev = 0; revCount = 0; lastModified = 0; dirtyRev = 0; dirtyShortRev = 0; } locked
        // { inherit outPath; }
        // (if locked ? rev then { shortRev = substring 0 7 locked.rev; } else { })
        // (if locked ? lastModified then { lastModifiedDate = dateOf locked.lastModified; } else { })
        // (if locked.type == "git" then { submodules = locked.submodules or false; } else { });
    in
    if locked ? local then observer.source locked.local (stored found.outPath)
    else if locked ? stored then stored found.outPath
    else if isStored locked then stored (builtins.storePath (storePathOf locked))
    else askingFirst true locked (download locked);

  # Seconds since 1970 as YYYYMMDDHHMMSS.
  dateOf =
    time:
    let
      mod = a: b: a - a / b * b;
      isLeap = year: mod year 4 == 0 && (mod year 100 != 0 || mod year 400 == 0);
      # Takes whole years or months off a number of days.
      count = lengthOf: unit: days: if days < lengthOf unit then { inherit unit days; } else count lengthOf (unit + 1) (days - lengthOf unit);
      year = count (y: if isLeap y then 366 else 365) 1970 (time / 86400);
      month = count (m: if m == 2 then (if isLeap year.unit then 29 else 28) else if elem m [ 4 6 9 11 ] then 30 else 31) 1 year.days;
    in
    toString (builtins.foldl' (digits: part: digits * 100 + part) year.unit [ month.unit (month.days + 1) (mod (time / 3600) 24) (mod (time / 60) 60) (mod time 60) ]);

  # numtide/devshell would refuse every key of the devshell.toml that it does not know, so the observer puts a stand-in
  # in the place of its `importTOML`. A flake's shell is evaluated as Nix would, with the real one.
  adapted = parts.numtide.adapted or (_: value: value);
  fromTOML = parts.numtide.fromTOML or observer.unobserved.fromTOML;

  # In these versions a flake's `outPath` is the top of its repository, and a shell has to be as Nix would give it.
  hidesFolder = input ? snapshot && builtins.compareVersions builtins.nixVersion "2.14" < 0;

  call =
    sourceInfo: outPath: inputs:
    let
      flake = import "${outPath}/flake.nix";
      unlocked = builtins.filter (name: name != "self" && !inputs ? ${name}) (
        builtins.attrNames (flake.inputs or { } // builtins.functionArgs flake.outputs)
      );
      outputs =
        if unlocked == [ ] then
          flake.outputs (inputs // { inherit self; })
        else
          fail "the flake's input `${builtins.head unlocked}` is not in its flake.lock" "run `nix flake lock` in the flake's folder, and add flake.lock to git";
      self = outputs // sourceInfo // { inherit inputs outputs sourceInfo; outPath = if hidesFolder then sourceInfo.outPath else outPath; _type = "flake"; };
    in
    self;

  # A shell's inputs are kept from the garbage collector.
  logged = name: tree: if input ? snapshot then observer.note [ "input" name (toString tree.outPath) ] tree else tree;

  # The root's inputs. `root` has the `sourceInfo` and `outPath` that relative inputs start at.
  inputsOf =
    lock: root:
    let
      nodeAt = builtins.foldl' (name: step: nodeOf lock.nodes.${name}.inputs.${step}) lock.root;
      nodeOf = target: if isList target then nodeAt target else target;
      inputsOfNode = node: mapAttrs (_: target: nodes.${nodeOf target}.value) (node.inputs or { });
      open =
        name: node:
        let
          inherit (node) locked;
          isRelative = locked.type == "path" && substring 0 1 locked.path != "/";
          parent = nodes.${nodeAt (node.parent or [ ])};
        in
        rec {
          fetched = fetch locked;
          sourceInfo = if isRelative then parent.sourceInfo else logged name fetched;
          outPath = below (if isRelative then below parent.outPath locked.path else sourceInfo.outPath) (locked.dir or "");
          value =
            if node.flake or true then
              call sourceInfo outPath (inputsOfNode node)
            else
              sourceInfo // { inherit outPath sourceInfo; };
        };
      nodes = mapAttrs (name: node: if name == lock.root then root else open name node) lock.nodes;
    in
    inputsOfNode lock.nodes.${lock.root};

  # A source without a flake.nix has no `outputs`.
  openTree = openWith null;
  # `spareLock` is for a source without a flake.lock.
  openWith =
    spareLock: sourceInfo: folder:
    let
      outPath = below sourceInfo.outPath folder;
      lockFile = "${outPath}/flake.lock";
      lock = if pathExists lockFile then builtins.fromJSON (builtins.unsafeDiscardStringContext (builtins.readFile lockFile)) else spareLock;
      inputs = if lock != null then inputsOf lock { inherit sourceInfo outPath value; } else { };
      value = if pathExists "${outPath}/flake.nix" then call sourceInfo outPath inputs else { inherit outPath; };
    in
    value;

  copyOf =
    flake:
    let
      filtered = keep: {
        outPath = observer.unobserved.path {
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
      observer.unobserved.fetchTree {
        type = "git";
        inherit (flake) shallow url;
        submodules = (import (/. + "${flake.folder}/flake.nix")).inputs.self.submodules or false;
      };

  # The marker lets devshell warn before the copy is made.
  localCopies = mapAttrs (
    folder: flake: observer.source { inherit (flake) top inGit; } (builtins.trace "devshell-copying ${folder}" (copyOf flake))
  ) input.localFlakes or { };

  local = mapAttrs (folder: flake: openWith (parts.numtide.lockFor folder) localCopies.${folder} flake.subfolder) input.localFlakes;

  # The flake that `flake-snapshot.ts` has had Nix lock and copy.
  snapshot =
    let
      inherit (input.snapshot) folder lock locked;
      sourceInfo = fetch locked;
      outPath = below sourceInfo.outPath folder;
    in
    call sourceInfo outPath (inputsOf lock { inherit sourceInfo outPath; value = snapshot; });
in
{
  inherit adapted fromTOML local openTree snapshot;

  # The store's copies of the project that the evaluation is sure to make.
  copies =
    if input ? snapshot then
      input.snapshot.copies
    else
      map (folder: builtins.unsafeDiscardStringContext localCopies.${folder}.outPath) input.certainFlakes or [ ];

  pathOf = locked: below (readablePath locked) (locked.dir or "");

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
