# Gives every part of an evaluation its input and all other parts. `data` is JSON, or the path of a file that holds it.
# Each part first takes the observer's scope, from which it has its `import` and `builtins`.
observer: files: data:
let
  parts = builtins.mapAttrs (_: file: file parts.observer.scope parts) files // {
    observer = observer parts;
    input = builtins.fromJSON (if builtins.substring 0 1 data == "/" then builtins.readFile data else data);
    # An error in devshell's own words.
    fail = message: help: throw "devshell-problem ${builtins.toJSON { inherit message help; }}";
  };
in
parts.main
