# shellcheck shell=bash
# Stands before npm, corepack, Yarn and pnpm on PATH, under each of their names.
name=${0##*/} bin=${0%/.devshell/*}/bin
[[ ${NPM_CONFIG_PREFIX-} || ! ${DEVSHELL_NODE_PREFIX-} ]] || export NPM_CONFIG_PREFIX=$DEVSHELL_NODE_PREFIX
# One that `npm install --global` or corepack has put there comes first.
program=${NPM_CONFIG_PREFIX:-${bin%/bin}}/bin/$name
[[ -x $program ]] || program=$bin/$name
if [[ ! -x $program ]]; then
  printf 'error: this Node.js comes without %s\n  help: devshell add %s\n' "$name" "$name" >&2
  exit 127
fi

# npm fails on a prefix that does not exist yet.
if [[ ${NPM_CONFIG_PREFIX-} && ! -d $NPM_CONFIG_PREFIX/lib ]]; then
  mkdir -p -- "$NPM_CONFIG_PREFIX"/{bin,lib} 2>/dev/null || :
fi

# corepack would put its links beside itself, in the environment that other projects share.
if [[ $name == corepack && ${1-} =~ ^(en|dis)able$ && $* != *--install-directory* && ${NPM_CONFIG_PREFIX-} ]]; then
  set -- "$1" --install-directory "$NPM_CONFIG_PREFIX/bin" "${@:2}"
fi

# nixpkgs ties each script to its default Node.js, which Yarn then hands on to the project's own scripts.
IFS= read -r -n 300 first_line <"$program" || :
[[ $first_line != '#!'*[/\ ]node ]] || exec "$bin/node" "$program" "$@"
exec "$program" "$@"
