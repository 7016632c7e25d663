# Fetching Bun and compiling with it. Sourced from the top of the checkout.

bun=$PWD/node_modules/.bin/bun

fail() {
  printf 'error: %s\n' "$1" >&2
  exit 1
}

need_dependencies() {
  "$bun" --version >/dev/null 2>&1 && return
  command -v npm >/dev/null || fail "building devshell needs Node.js and npm: https://nodejs.org"
  echo "Fetching Bun and the dependencies from npm" >&2
  # Under `npm install --global`, npm passes that flag on to the build.
  npm ci --global=false --prefix . --include=dev --include=optional --no-audit --no-fund >&2
  "$bun" --version >/dev/null || fail "Bun does not start; it needs its install script, so turn off npm's ignore-scripts"
}

# compile OUTPUT [PLATFORM RUNTIME]
compile() {
  "$bun" scripts/lib/compile.ts "$@"
}
