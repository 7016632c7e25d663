# shellcheck shell=bash
# Prints the folder for the socket of the cluster in $1. Builtins alone, but for making a short folder once.
# A socket's path holds 103 bytes on macOS, of which its name takes 15; and PostgreSQL reads a folder as a list.

_devshell_postgres_socket() {
  local LC_ALL=C private=/tmp/devshell-$UID hash=0 at byte
  if [[ $1 == /* && $1 != *[,\"\'\\$'\n']* && ${#1} -le 88 ]]; then
    printf %s "$1"
    return
  fi
  for ((at = 0; at < ${#1}; at++)); do
    printf -v byte %d "'${1:at:1}"
    hash=$(((hash * 257 + (byte & 255)) % 9007199254740881))
  done
  printf -v hash %x "$hash"
  [[ -e $private ]] || PATH=$PATH:/usr/bin:/bin mkdir -m 700 "$private" 2>/dev/null || true
  if [[ -d $private && -O $private && ! -L $private ]]; then
    [[ -d $private/postgres-$hash ]] || PATH=$PATH:/usr/bin:/bin mkdir -m 700 "$private/postgres-$hash" 2>/dev/null || true
    printf %s "$private/postgres-$hash"
  else
    printf 'warning: PostgreSQL needs %s for its socket, but that is not a folder of yours\n' "$private" >&2
    printf '  help: have it removed, or set PGHOST to a short folder of your own\n' >&2
    printf %s "$1"
  fi
}

_devshell_postgres_socket "$1"
