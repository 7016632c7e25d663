# Finds the attribute that has a version of a package, by the ways in which nixpkgs names them:
# nodejs_20, nodejs-14_x, python311, go_1_22, jdk17.
_:
let
  inherit (builtins) compareVersions elemAt filter head length match splitVersion stringLength substring;
  digits = text: builtins.concatStringsSep "" (filter builtins.isString (builtins.split "[^0-9]" text));
  startsWith = prefix: text: substring 0 (stringLength prefix) text == prefix;
  suffixOf = name: attribute: substring (stringLength name) (-1) attribute;

  # Null for an alias that was removed, which throws.
  versionOf =
    package:
    let
      version = toString (package.version or (builtins.parseDrvName package.name).version);
      tried = builtins.tryEval (if package.type or null == "derivation" then version else null);
    in
    if tried.success && tried.value != "" then tried.value else null;

  variants =
    set: name:
    let
      isNamedSo = attribute: startsWith name attribute && match "([-_]?[0-9][0-9_]*x?|_latest)?" (suffixOf name attribute) != null;
      variant = attribute: {
        inherit attribute;
        number = digits (suffixOf name attribute);
        version = versionOf set.${attribute};
      };
      # A number that is not the version's belongs to another program's name, as in `base64`.
      isVersioned =
        { attribute, number, version }:
        version != null && (startsWith number (digits version) || startsWith (digits attribute) (digits version));
    in
    filter isVersioned (map variant (filter isNamedSo (builtins.attrNames set)));
in
set: name: wanted:
let
  all = variants set name;
  parts = splitVersion wanted;
  matches =
    { version, ... }:
    let
      own = splitVersion version;
    in
    length own >= length parts && builtins.genList (elemAt own) (length parts) == parts;
  # The set's own choice for a series comes before its newest member, which may be a preview.
  rank = one: if one.number == digits wanted then 0 else if one.attribute == name then 1 else 2;
  before = a: b: if rank a != rank b then rank a < rank b else compareVersions a.version b.version > 0;
  found = builtins.sort before (filter matches all);
in
if found != [ ] then { value = set.${(head found).attribute}; } else { versions = map (one: one.version) all; }
