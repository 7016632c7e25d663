#!/bin/sh
# Installs devshell. `sh install.sh --help` lists the options.

# The braces make the shell read everything before it runs anything, so a download that is cut off does nothing.
{
[ -z "${ZSH_VERSION:-}" ] || emulate sh
set -eu

# scripts/release fills these in.
release_url=''
release_version=''

usage() {
  cat <<'USAGE'
Usage: install.sh [--setup-shell] [--install-nix]

  --setup-shell         add the hook to your shell's rc file, unless it is there
  --install-nix         run the official installer of Nix without asking, unless Nix is there

  DEVSHELL_INSTALL_DIR  where to put devshell (default: ~/.local/bin)
  DEVSHELL_VERSION      the version to install (default: the one this script came with)
  DEVSHELL_RELEASE_URL  the folder that holds a release's files; {version} in it stands for the version

In a checkout of devshell, with neither of the last two set, it builds from source.
USAGE
}

say() { printf '%s\n' "$@"; }
has() { command -v "$1" >/dev/null 2>&1; }

# fail PROBLEM [HELP]
fail() {
  say "error: $1" ${2:+"  help: $2"} >&2
  exit 1
}

detect_platform() {
  os=$(uname -s) cpu=$(uname -m)
  case $cpu in
    x86_64 | amd64) cpu=x64 ;;
    aarch64 | arm64) cpu=arm64 ;;
    *) fail "there is no devshell for $cpu processors" "it runs on x64 and arm64" ;;
  esac
  case $os in
    Linux)
      platform=linux-$cpu
      if ldd --version 2>&1 | grep -q musl; then platform=$platform-musl; fi
      ;;
    Darwin)
      # Under Rosetta, uname reports x86_64.
      if [ "$(sysctl -n hw.optional.arm64 2>/dev/null)" = 1 ]; then cpu=arm64; fi
      platform=darwin-$cpu
      ;;
    *) fail "there is no devshell for $os" "it runs on Linux and macOS; on Windows, use WSL" ;;
  esac
}

choose_folder() {
  folder=${DEVSHELL_INSTALL_DIR:-${HOME:+$HOME/.local/bin}}
  case $folder in
    '') fail "HOME is not set" "set DEVSHELL_INSTALL_DIR to the folder to install into" ;;
    *:*) fail "$folder cannot be put on PATH, because it has a colon" "set DEVSHELL_INSTALL_DIR to another folder" ;;
    \~/*) folder=${HOME:?}/${folder#??} ;;
    /*) ;;
    *) folder=$PWD/$folder ;;
  esac
  folder=${folder%/}
  [ ! -d "$folder/devshell" ] || fail "$folder/devshell is a folder" "move it, or set DEVSHELL_INSTALL_DIR"
}

# The download lands beside its destination, so that one rename installs it. /tmp may also forbid executing.
make_work_folder() {
  work=$({ mkdir -p "$folder" && mktemp -d "$folder/.devshell-install.XXXXXX"; } 2>/dev/null) ||
    fail "cannot write to $folder" "set DEVSHELL_INSTALL_DIR to a folder of your own"
  trap 'rm -rf "$work"' EXIT
  trap 'exit 129' HUP
  trap 'exit 130' INT
  trap 'exit 143' TERM
}

choose_release() {
  url=${DEVSHELL_RELEASE_URL:-$release_url}
  url=${url%/}
  wanted=${DEVSHELL_VERSION:-}
  wanted=${wanted#v}
  [ -n "$url" ] || fail "this script does not know where the releases are" "set DEVSHELL_RELEASE_URL"
  case $wanted in
    latest) wanted='' ;;
    *[!0-9A-Za-z.+-]*) fail "DEVSHELL_VERSION is not a version: $wanted" "write it like 1.2.3" ;;
  esac
  case $url in
    *'{version}'*)
      wanted=${wanted:-$release_version}
      [ -n "$wanted" ] || fail "$url needs a version" "set DEVSHELL_VERSION"
      url=$(say "$url" | sed "s/{version}/$wanted/g")
      ;;
  esac
}

download() {
  if has curl; then
    curl --fail --silent --show-error --location --connect-timeout 30 --output "$work/$1" --url "$url/$1"
  elif has wget; then
    wget -q -O "$work/$1" -- "$url/$1"
  else
    fail "downloading needs curl or wget"
  fi || fail "could not download $url/$1" "check the network, DEVSHELL_VERSION and DEVSHELL_RELEASE_URL"
}

sha256() {
  if has sha256sum; then
    sha256sum
  elif has shasum; then
    shasum -a 256
  else
    openssl dgst -sha256 -r
  fi | cut -d ' ' -f 1
}

listed_sum() {
  while read -r sum name; do
    if [ "$name" = "$1" ]; then say "$sum"; fi
  done <"$work/SHA256SUMS"
}

download_checked() {
  expected=$(listed_sum "$1")
  say "Downloading $url/$1"
  download "$1"
  [ "$(sha256 <"$work/$1")" = "$expected" ] ||
    fail "$1 does not match its checksum, so nothing was installed" "try again; the download may be damaged"
}

fetch_release() {
  has sha256sum || has shasum || has openssl || fail "checking the download needs sha256sum, shasum or openssl"
  if has xz; then
    archive=devshell-$platform.xz unpack=xz
  elif has gzip; then
    archive=devshell-$platform.gz unpack=gzip
  else
    fail "unpacking the download needs xz or gzip"
  fi
  download SHA256SUMS
  [ -n "$(listed_sum "$archive")" ] ||
    fail "the release at $url has no build for $platform" "build one: run install.sh in a checkout"
  download_checked "$archive"
  "$unpack" -dc <"$work/$archive" >"$work/devshell" || fail "could not unpack $archive into $folder"
  chmod 755 "$work/devshell"
  if [ "$os" = Linux ] && ! version_of_download >/dev/null 2>&1 && has nix-build &&
    [ -n "$(listed_sum devshell-nix.tar.gz)" ]; then
    package_with_nix
  fi
}

version_of_download() (
  unset BUN_OPTIONS BUN_BE_BUN
  "$work/devshell" --version </dev/null
)

# NixOS has no loader at the path that downloaded programs name. The release's Nix package gives ours the one of nixpkgs.
package_with_nix() {
  say "Downloaded programs do not start on this system, so Nix packages devshell for it"
  download_checked devshell-nix.tar.gz
  tar -xzf "$work/devshell-nix.tar.gz" -C "$work" || fail "could not unpack devshell-nix.tar.gz into $folder"
  mv "$work/devshell" "$work/devshell-nix/executable"
  package=$(cd "$work/devshell-nix" && nix-build --no-out-link --arg executable ./executable </dev/null) ||
    fail "Nix could not package devshell, so nothing was installed" "mend what Nix says above, and try again"
  ln -s "$package/bin/devshell" "$work/devshell"
}

# Goes by where this script is, never by the current folder: under `curl | sh` that may be anyone's project.
in_checkout() {
  checkout=$(dirname -- "$0")
  [ "${0##*/}" = install.sh ] && [ -f "$checkout/scripts/build" ] && [ -f "$checkout/src/main.ts" ] &&
    [ -z "$release_version${DEVSHELL_RELEASE_URL:-}${DEVSHELL_VERSION:-}" ]
}

build_from_source() {
  say "Building devshell from source"
  "$checkout/scripts/build" || fail "the build failed"
  cp "$checkout/dist/devshell" "$work/devshell" || fail "could not copy devshell into $folder"
  chmod 755 "$work/devshell"
}

why_it_may_not_start() {
  if [ -e /etc/NIXOS ]; then
    say "NixOS has no loader for downloaded programs: install a release, with nix-build on PATH"
  elif [ "${platform%-musl}" != "$platform" ]; then
    say "it needs the C++ runtime; on Alpine: apk add libstdc++ libgcc"
  else
    say "it needs glibc 2.17 or macOS 13, in a folder that allows executing"
  fi
}

activate() {
  installed=$(version_of_download) ||
    fail "devshell does not start on this machine, so nothing was installed" "$(why_it_may_not_start)"
  [ -z "$wanted" ] || [ "$installed" = "devshell $wanted" ] ||
    fail "$url holds $installed, not $wanted" "set DEVSHELL_RELEASE_URL to that version's folder"
  # The link keeps the package from Nix's garbage collector.
  [ -z "$package" ] || nix-store --realise "$package" --add-root "$folder/.devshell-package" --indirect >/dev/null ||
    fail "Nix could not keep the package, so nothing was installed" "mend what Nix says above, and try again"
  mv -f "$work/devshell" "$folder/devshell"
  say "Installed $installed as $folder/devshell"
  found=$(command -v devshell || true)
  if [ -n "$found" ] && ! cmp -s "$found" "$folder/devshell"; then
    say "warning: another devshell comes first on your PATH: $found" >&2
  fi
}

# The install folder for use between double quotes, in which the characters $1 are special.
quoted_folder() {
  case $folder in
    "${HOME:-/}"/*) printf '%s' "\$HOME" && say "${folder#"$HOME"}" | sed "s/[$1]/\\\\&/g" ;;
    *) say "$folder" | sed "s/[$1]/\\\\&/g" ;;
  esac
}

# The PATH line is there even if the folder is on PATH now: Debian's ~/.profile adds it only after ~/.bashrc has run.
describe_shell() {
  shell=${SHELL:-}
  shell=${shell##*/}
  path_line="command -v devshell >/dev/null || export PATH=\"$(quoted_folder '\\"$`'):\$PATH\""
  hook_line="eval \"\$(devshell hook $shell)\""
  case $shell in
    bash) rc=${HOME:-~}/.bashrc ;;
    zsh) rc=${ZDOTDIR:-${HOME:-~}}/.zshrc ;;
    fish)
      rc=${XDG_CONFIG_HOME:-${HOME:-~}/.config}/fish/config.fish
      path_line="command -q devshell; or set -gx PATH \"$(quoted_folder '\\"$')\" \$PATH"
      hook_line='devshell hook fish | source'
      ;;
    *) rc='' ;;
  esac
}

show_hook() {
  say "" "To enter projects on cd, add these lines to the end of $rc$1:" "" "  $path_line" "  $hook_line"
}

set_up_shell() {
  describe_shell
  if [ -z "$rc" ]; then
    say "" "The hook that enters projects on cd is for bash, zsh and fish, and your shell is ${shell:-unknown}." \
      "With $folder on PATH, \`devshell\` and \`devshell run\` work from any shell."
  elif grep -Eq "^[^#]*devshell[\"']? hook $shell" "$rc" 2>/dev/null; then
    say "The hook is already in $rc"
  elif [ "$setup_shell" = no ]; then
    show_hook " (or install with --setup-shell)"
  elif { mkdir -p "${rc%/*}" && say "" "# devshell" "$path_line" "$hook_line" >>"$rc"; } 2>/dev/null; then
    say "Added the hook to $rc. It takes effect in new terminals."
  else
    show_hook ""
    fail "cannot write to $rc" "devshell is installed; add the lines above wherever that file comes from"
  fi
  if [ "$os $shell" = "Darwin bash" ] && ! grep -q bashrc "${HOME:-~}/.bash_profile" 2>/dev/null; then
    say "Terminals on macOS read ~/.bash_profile: add \`source ~/.bashrc\` to it."
  fi
}

# Under `curl | sh` the standard input is this script, so the answer comes from the terminal itself.
set_up_nix() {
  unset BUN_OPTIONS BUN_BE_BUN
  if [ "$install_nix" = yes ]; then
    "$folder/devshell" install-nix --yes </dev/null
  elif ! has nix; then
    say ""
    { [ -t 2 ] && [ -z "${CI:-}" ] && "$folder/devshell" install-nix </dev/tty; } ||
      say "Projects with packages also need Nix. devshell offers to install it when one does."
  fi
}

main() {
  setup_shell=no install_nix=ask wanted='' package=''
  for argument in "$@"; do
    case $argument in
      --setup-shell) setup_shell=yes ;;
      --install-nix) install_nix=yes ;;
      -h | --help) usage && return ;;
      *) say "error: unknown option $argument" "" "$(usage)" >&2 && exit 2 ;;
    esac
  done
  detect_platform
  choose_folder
  if in_checkout; then
    make_work_folder
    build_from_source
  else
    choose_release
    make_work_folder
    fetch_release
  fi
  activate
  set_up_shell
  set_up_nix
}

main "$@"
}
