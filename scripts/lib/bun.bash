# Fetching Bun and compiling with it. Sourced from the top of the checkout.

bun=$PWD/node_modules/.bin/bun

# Machine code gives the smallest and fastest executable, but only for the platform that builds it.
# Forbidding eval lets the compiler drop the interpreter and all that it could reach, a third of the file.
# shellcheck disable=SC2034
{
  native_flags=(--aot --trim-locales=en --disallow-code-generation-from-strings=strict --no-compile-function-source)
  cross_flags=(--bytecode --splitting --trim-locales=en)
}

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

# Covers names as well as contents, and the lock file because dependencies are compiled in.
source_hash() {
  "$bun" --print '
    const hash = new Bun.CryptoHasher("sha256");
    for (const file of ["src/**", "package*.json"].flatMap((glob) => [...new Bun.Glob(glob).scanSync()]).sort())
      hash.update(file + "\0").update(await Bun.file(file).bytes());
    hash.digest("hex").slice(0, 16)'
}

# compile OUTPUT [FLAG...]
compile() {
  local output=$1 hash work status=0
  shift
  hash=$(source_hash)
  mkdir -p "$(dirname "$output")"
  work=$(mktemp -d "$output.XXXXXX")
  # With autoloading, the binary would read the .env and run the bunfig.toml of any folder it starts in.
  "$bun" build src/main.ts --compile --no-compile-autoload-dotenv --no-compile-autoload-bunfig --format=esm \
    --define "DEVSHELL_BUILD=\"$hash\"" --outfile "$work/devshell" "$@" >"$work/log" 2>&1 &&
    mv -f "$work/devshell" "$output" || status=$?
  [[ $status == 0 ]] || cat "$work/log" >&2
  rm -rf "$work"
  return "$status"
}
