# Builtins that log what they read. Every file that is imported through them gets them too, nixpkgs included, since it
# is often a function of nixpkgs that reads a project's file. `facts.ts` reads the log.
{ input, flakes, ... }:
let
  inherit (builtins) any dirOf elem filter foldl' isAttrs isPath isString mapAttrs match;
  inherit (builtins) pathExists split storeDir stringLength substring toJSON;

  plain = value: builtins.unsafeDiscardStringContext (toString value);
  note = fact: builtins.trace "devshell-reads ${toJSON fact}";
  isBelow = folder: text: substring 0 (stringLength folder + 1) text == folder + "/";
  reading = kind: path: note [ kind (plain path) ];

  # Where nobody typed the command, stops before a file of the project is used that the user has not allowed.
  guard = input.guard or null;
  isGuarded =
    text:
    any (folder: isBelow folder text) (if isBelow storeDir text then flakes.copies else guard.folders)
    && !any (folder: isBelow folder text) guard.except;
  guarded =
    path: result:
    let
      file = if pathExists "${toString path}/default.nix" then "${toString path}/default.nix" else path;
      isAllowed = !pathExists file || guard.hashes ? ${substring 0 32 (builtins.hashFile "sha256" file)};
    in
    if guard == null || !isGuarded (plain path + "/") || isAllowed then result else abort "${plain file} is not allowed";
  readingFile = kind: builtin: path: reading kind path (guarded path (builtin path));

  load = scope: path: flakes.adapted (plain path) (readingFile "import" (scopedImport scope) path);

  # Unlike `import`, `scopedImport` remembers nothing, and nixpkgs imports its largest files many times. So each folder
  # that an import leads into gets a lazy tree of its files' values. `roots` holds those on the way to the importer.
  nodeAt = scope: path: type: rec {
    children =
      if type == "directory" then mapAttrs (name: nodeAt scope (path + "/${name}")) (builtins.readDir path) else { };
    value = if children ? "default.nix" then children."default.nix".value else load scope path;
  };
  importWith =
    roots: scope: given:
    let
      path = if isPath given then given else toString given;
      text = plain path;
      holders = filter (root: root.inStore == isBelow storeDir text && isBelow root.text (text + "/")) roots;
      holder = builtins.head holders;
      names = filter (name: isString name && name != "") (split "/" (substring (stringLength holder.text) (-1) text));
      known = foldl' (node: name: node.children.${name} or null) holder.node names;

      folder = if match ".*[.]nix" text == null then path else dirOf path;
      root = { text = plain folder; inStore = isBelow storeDir text; node = nodeAt inner folder "directory"; };
      inner = scopeWith ([ root ] ++ roots);
    in
    if holders != [ ] then
      if known == null then load scope path else known.value
    else
      load (if elem root.text [ "/" "/__corepkgs__" storeDir ] then scope else inner) path;

  # These copies are logged here. Those that a string makes of a path pass through no builtin: see `string-copies.ts`.
  copying =
    builtin: path: keep:
    let
      from = plain path;
      logged = file: type: keep file type && note [ "kept" from (plain file) type ] true;
      copy = reading "entry" path (builtin (if keep == null then null else logged));
    in
    note [ "copy" from (plain copy) (keep != null) ] copy;

  # `tree` is the store's copy of a local folder, with the commit and hash that Nix gives beside its path.
  source =
    place: tree:
    let
      copy = plain tree.outPath;
    in
    note [ "source" copy place ] (mapAttrs (name: value: if name == "outPath" then value else note [ "asked" copy name ] value) tree);

  isPinned = address: match ".*([?&](rev|narHash)=.*|/[0-9a-f]{40})" address != null;
  isLocal = address: match "(/|path:|(git[+]|tarball[+]|file[+])?file:).*" address != null;
  fetching =
    defaultType: builtin: given:
    let
      attributes = if isAttrs given && !given ? outPath then given else { url = given; };
      address = plain (attributes.url or attributes.path or "");
      type = attributes.type or defaultType;
      result = builtin given;
    in
    if attributes ? sha256 || attributes ? narHash || attributes ? rev || isPinned address then result
    else if !isLocal address then note [ "download" ] result
    else if elem type [ "git" "path" "reference" ] then
      (if attributes ? ref then note [ "unknown" ] else value: value) (source { inherit type address; } result)
    else note [ "archive" address ] result;

  # Nix calls a flake with its own `import`, so it is called once more with ours.
  getFlake =
    reference:
    let
      flake = builtins.getFlake reference;
      address = plain reference;
      sourceInfo = fetching "reference" (_: flake.sourceInfo) address;
      folder = substring (stringLength sourceInfo.outPath + 1) (-1) flake.outPath;
    in
    if flake.inputs == { } || pathExists "${flake.outPath}/flake.lock" then
      flakes.openTree sourceInfo folder
    else
      builtins.seq sourceInfo (note [ (if isLocal address && !isPinned address then "unobserved" else "unknown") ] flake);

  observed = builtins.intersectAttrs builtins {
    inherit getFlake;
    inherit (flakes) fromTOML;
    readFile = readingFile "file" builtins.readFile;
    hashFile = type: readingFile "file" (builtins.hashFile type);
    readDir = path: reading "listing" path (builtins.readDir path);
    pathExists = path: reading "entry" path (pathExists path);
    readFileType = path: reading "entry" path (builtins.readFileType path);
    storePath = path: reading "entry" path (builtins.storePath path);
    filterSource = keep: path: copying (logged: builtins.filterSource logged path) path keep;
    path =
      arguments:
      copying (logged: builtins.path (arguments // (if logged == null then { } else { filter = logged; })))
        arguments.path (arguments.filter or null);
    # These two can hide a store path from the search in `influence.ts`.
    toFile = name: text: let file = builtins.toFile name text; in note [ "text" (plain file) ] file;
    hashString =
      type: text:
      (if stringLength (builtins.replaceStrings [ storeDir ] [ "" ] text) == stringLength text then value: value else note [ "hashed" (plain text) ])
        (builtins.hashString type text);
    getEnv = name: note [ "variable" (plain name) ] (builtins.getEnv name);
    findFile =
      entries: name:
      note [ "lookup" name (map (entry: [ entry.prefix or "" (plain entry.path) ]) entries) ] (builtins.findFile entries name);
    fetchurl = fetching "file" builtins.fetchurl;
    fetchTarball = fetching "tarball" builtins.fetchTarball;
    fetchGit = fetching "git" builtins.fetchGit;
    fetchMercurial = fetching "mercurial" builtins.fetchMercurial;
    fetchTree = fetching "reference" builtins.fetchTree;
    currentTime = note [ "unknown" ] builtins.currentTime;
    exec = note [ "unknown" ] builtins.exec;
    importNative = note [ "unknown" ] builtins.importNative;
  };

  # A builtin is also a global, under its own name or with two underscores before it.
  globals = builtins.listToAttrs (
    map (name: {
      name = if match "fetch(Tarball|Git|Mercurial|Tree)|fromTOML" name != null then name else "__${name}";
      value = observed.${name};
    }) (builtins.attrNames observed)
  );

  scopeWith =
    roots:
    let
      importing = {
        import = importWith roots scope;
        scopedImport = more: load (scope // more);
        builtins = builtins // observed // importing;
      };
      scope = globals // importing;
    in
    scope;
in
{
  inherit note source;
  unobserved = builtins;
  scope = if input.observes then note [ "start" builtins.nixVersion ] (scopeWith [ ]) else { inherit builtins import scopedImport; };
}
