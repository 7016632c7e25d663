# Imports the package set, with its config and overlays.
{ input, fail, flakes, numtide, ... }:
let
  inherit (builtins) attrNames concatStringsSep isFunction;
  inherit (input) set;
  inherit (set) source;

  sourcePath = if source.kind == "folder" then source.path else flakes.pathOf source.locked;

  # Nix cannot catch `abort` or a missing file, but it can catch `throw`. This import is slower, as it remembers nothing.
  ifPresent = read: path: if builtins.pathExists path then read path else throw "a file is missing";
  catchable = {
    abort = throw;
    import = ifPresent (builtins.scopedImport catchable);
    builtins = builtins // { inherit (catchable) abort import; readFile = ifPresent builtins.readFile; };
  };

  importSet =
    path: system: overlays:
    let
      nixpkgs = if input.catchesMore or false then catchable.import path else import path;
      # All are always given, so that the user's ~/.config/nixpkgs has no say.
      arguments = {
        inherit system overlays;
        inherit (set) config;
      };
      accepted = builtins.functionArgs nixpkgs;
      # The real nixpkgs takes `...` and names no `system` in some releases.
      takesAnything = accepted == { } || accepted ? localSystem;
    in
    if isFunction nixpkgs && (takesAnything || accepted ? overlays || overlays == [ ]) then
      nixpkgs (if takesAnything then arguments else builtins.intersectAttrs accepted arguments)
    else
      extend (if isFunction nixpkgs then importSet path system [ ] else nixpkgs) overlays;

  extend =
    pkgs: overlays:
    if overlays == [ ] then
      pkgs
    else if pkgs ? appendOverlays then
      pkgs.appendOverlays overlays
    else
      fail "this package set takes no overlays" "its default.nix must accept `overlays`, as that of nixpkgs does";

  overlayIn =
    flake: name:
    let
      offered = (if flake ? overlay then { default = flake.overlay; } else { }) // flake.overlays or { };
      names = concatStringsSep ", " (map (one: "`#${one}`") (attrNames offered));
    in
    if name == "default" && !flake ? outputs && builtins.pathExists "${flake.outPath}/default.nix" then
      import flake.outPath
    else
      offered.${name} or (fail "this source has no overlay named `${name}`" (
        if offered == { } then "it offers none; to take a package from it, list `SOURCE#NAME` in `packages`" else "end the reference with one of ${names}"
      ));

  loadOverlay =
    index:
    let
      overlay = builtins.elemAt set.overlays index;
      value = if overlay ? file then import (/. + overlay.file) else overlayIn (flakes.open overlay.flake) overlay.name;
      list = if builtins.isList value then value else [ value ];
      isOverlay = one: isFunction one || one ? __functor;
    in
    builtins.trace "devshell-overlay ${toString index}" (
      if builtins.all isOverlay list then list else fail "this is not an overlay" "an overlay is a function: final: prev: { … }"
    );

  overlays = builtins.concatLists (builtins.genList loadOverlay (builtins.length set.overlays));

  # The `pkgs` that numtide/devshell puts on its shells, or null.
  shellPkgs = flake: system: (numtide.shellIn flake null system).pkgs or null;

  ownPkgs =
    system:
    let
      pkgs = (numtide.shellIn flakes.local.${source.folder} (source.shell.name or null) system).pkgs or null;
    in
    if pkgs != null && set.config != { } && pkgs ? path && pkgs ? overlays then
      import pkgs.path { inherit system; inherit (pkgs) overlays; config = pkgs.config // set.config; }
    else if pkgs != null then
      pkgs
    else
      fail "the project's flake has no default dev shell with a `pkgs` for ${system}" "with mkShell, add `passthru = { inherit pkgs; };` to it";

  load =
    system:
    builtins.seq overlays (
      builtins.trace "devshell-set" (
        if source.kind == "flake" then extend (ownPkgs system) overlays else importSet sourcePath system overlays
      )
    );

  loaded = builtins.listToAttrs (map (name: { inherit name; value = load name; }) input.systems);
in
{
  inherit importSet shellPkgs;
  pkgsFor = system: loaded.${system} or (load system);
  pathFor = system: if source.kind == "flake" then toString (loaded.${system}.path or "") else sourcePath;
}
