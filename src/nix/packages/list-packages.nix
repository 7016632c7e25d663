# Lists the set's packages in the log, not in its value: many errors cannot be caught, and all that was listed before
# one must survive it. `input.after` is the attribute to go on after; `input.only` limits the list to those attribute paths.
{ input, packageSet, ... }:
let
  inherit (builtins) attrNames filter foldl' head isAttrs isString length seq tail toJSON trace tryEval;
  maxDepth = 4;
  # One process takes only a part of a large set, since Nix never frees what it has evaluated.
  parts = 10;
  smallestPart = 2000;

  orElse = fallback: value: let tried = tryEval value; in if tried.success then tried.value else fallback;
  text = value: orElse "" (if isString value then builtins.unsafeDiscardStringContext value else "");
  each = action: foldl' (_: item: action item) null;

  namesAfter =
    after: set:
    filter (name: after == [ ] || name > head after || name == head after && tail after != [ ]) (attrNames set);

  visit =
    parent: after: set: name:
    let
      path = parent ++ [ name ];
      value = set.${name};
      rest = if after != [ ] && name == head after then tail after else [ ];
      version = text (value.version or (builtins.parseDrvName (value.name or "")).version);
    in
    trace "devshell-at ${toJSON path}" (
      orElse null (
        if !isAttrs value then
          null
        else if value.type or null == "derivation" then
          trace "devshell-found ${toJSON [ path version (text (value.meta.description or "")) ]}" null
        else if !input ? only && value.recurseForDerivations or false == true && length path < maxDepth then
          each (visit path rest value) (namesAfter rest value)
        else
          null
      )
    );

  pkgs = packageSet.pkgsFor (head input.systems);
  visitOne =
    path: if tail path == [ ] then visit [ ] [ ] pkgs (head path) else visit [ (head path) ] [ ] pkgs.${head path} (head (tail path));

  total = length (attrNames pkgs);
  open = namesAfter input.after pkgs;
  size = if total / parts < smallestPart then smallestPart else total / parts + 1;
  taken = if length open < size then open else builtins.genList (builtins.elemAt open) size;
in
if input ? only then
  each visitOne input.only
else
  trace "devshell-done ${toString ((total - length open) * 100 / (total + 1))}" (
    seq (each (visit [ ] input.after pkgs) taken) {
      inherit total;
      left = length open - length taken;
    }
  )
