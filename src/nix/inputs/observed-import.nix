# Imports a file with builtins that log whatever they read outside the store, in it and in all that it imports.
file:
let
  inherit (builtins) isAttrs stringLength substring toJSON trace;
  store = builtins.storeDir + "/";
  note = fact: trace "devshell-reads ${toJSON fact}";
  notePath =
    kind: path:
    let
      text = builtins.unsafeDiscardStringContext (toString path);
    in
    if substring 0 (stringLength store) text == store then (result: result) else note [ kind text ];
  reading = kind: builtin: path: notePath kind path (builtin path);
  unknown = note [ "unknown" ];
  fetching =
    builtin: source:
    if isAttrs source && (source ? sha256 || source ? narHash || source ? rev) then
      builtin source
    else
      unknown (builtin source);

  observed = builtins.intersectAttrs builtins {
    import = observed.scopedImport { };
    scopedImport = more: reading "import" (scopedImport (scope // more));
    builtins = scope.builtins;
    readFile = reading "file" builtins.readFile;
    hashFile = type: reading "file" (builtins.hashFile type);
    readDir = reading "listing" builtins.readDir;
    pathExists = reading "entry" builtins.pathExists;
    readFileType = reading "entry" builtins.readFileType;
    storePath = reading "entry" builtins.storePath;
    filterSource = filter: reading "tree" (builtins.filterSource filter);
    path = arguments: notePath "tree" arguments.path (builtins.path arguments);
    getEnv = name: note [ "variable" name ] (builtins.getEnv name);
    findFile =
      entries: name:
      note [ "lookup" name (map (entry: [ entry.prefix or "" (toString entry.path) ]) entries) ] (
        builtins.findFile entries name
      );
    fetchurl = fetching builtins.fetchurl;
    fetchTarball = fetching builtins.fetchTarball;
    fetchGit = fetching builtins.fetchGit;
    fetchMercurial = fetching builtins.fetchMercurial;
    fetchTree = fetching builtins.fetchTree;
    currentTime = unknown builtins.currentTime;
    getFlake = unknown builtins.getFlake;
    exec = unknown builtins.exec;
    importNative = unknown builtins.importNative;
  };

  # A builtin is also a global, under its own name or with two underscores before it.
  isPlainGlobal = name: builtins.match "import|scopedImport|fetch(Tarball|Git|Mercurial|Tree)" name != null;
  scope =
    builtins.listToAttrs (
      map (name: {
        name = if isPlainGlobal name then name else "__${name}";
        value = observed.${name};
      }) (builtins.attrNames observed)
    )
    // {
      builtins = builtins // observed;
    };
in
scope.import (if substring 0 1 file == "<" then observed.findFile builtins.nixPath (substring 1 (stringLength file - 2) file) else file)
