# shellcheck shell=bash
# The end of a ready-made service's script. Its first argument is "setup", "start" or "ready".
# The lines above define that service's functions, which can read these variables:
#   bin       the folder of the package's programs
#   data      the data folder; `common` may choose another
#   socket    the folder for its Unix socket, if `common` sets one
#   password  the generated password, if it has one
# shellcheck disable=SC2154,SC2034

fail() {
  printf 'error: %s\n  help: %s\n' "$1" "$2" >&2
  exit 1
}

# A set-up's words name a temporary folder, so they are shown only after a failure.
quietly() {
  local output
  output=$("$@" 2>&1 </dev/null) && return
  printf '%s\n' "$output" >&2
  fail "${1##*/} failed, so no data folder was made" "see its words above, and the keys of [services.$name]"
}

# Does what makeDataFolder does, for a server that is started by hand after that folder was deleted.
make_folder() {
  mkdir -p "$1"
  [[ $1/ != "$PRJ_ROOT"/.data/* || -e $PRJ_ROOT/.data/.gitignore ]] || echo '*' >"$PRJ_ROOT/.data/.gitignore"
}

# Makes the data beside its folder and renames it into place, so that a killed set-up leaves nothing half done.
set_up_once() {
  [[ $set_up_mark && ! -e $data/$set_up_mark ]] || return 0
  if [[ -e $data || -L $data ]]; then
    [[ -d $data && -r $data && -z $(ls -A "$data/") ]] || [[ -e $data/$set_up_mark ]] ||
      fail "$data is neither empty nor a $title cluster that you can read" "move it away"
    data=$(cd -P "$data" && pwd)
  fi
  local parent=${data%/*}/ owner
  make_folder "$parent"
  for draft in "$parent.$name"-setup.*; do
    owner=${draft#"$parent.$name"-setup.}
    kill -0 "${owner%.*}" 2>/dev/null || rm -rf "$draft" 2>/dev/null || true
  done
  draft=$(mktemp -d "$parent.$name-setup.$$.XXXXXX")
  trap 'rm -rf "$draft"' EXIT
  trap 'exit 129' HUP
  trap 'exit 130' INT
  trap 'exit 143' TERM
  echo "Creating the data of $title in $data"
  data=$draft/${data##*/} set_up
  # Moved into the parent, it replaces an empty folder and nothing else. Another set-up may have been first.
  mv -f "$draft/${data##*/}" "$parent" 2>"$draft/.output" || [[ -e $data/$set_up_mark ]] ||
    fail "the new data cannot take the place of $data: $(<"$draft/.output")" "choose a folder that does not exist yet"
  rm -rf "$draft"
  trap - EXIT HUP INT TERM
}

# Prints its arguments, and those of earlier starts. A user that the config no longer names must not keep a password
# that others can guess.
all_users() {
  printf '%s\n' "$@" | LC_ALL=C sort -u -o "$data/devshell-users" - <(cat "$data/devshell-users" 2>/dev/null)
  cat "$data/devshell-users"
}

make_private_folders() {
  make_folder "$data"
  chmod go= "$data"
  [[ $socket ]] || return 0
  make_folder "$socket"
  local short=/tmp/devshell-$UID
  [[ $socket != "$short"/* || (-O $short && ! -L $short) ]] ||
    fail "$title needs $short for its socket, but that is not a folder of yours" \
      "have it removed, or move the project to a shorter path"
}

action=$1
shift
umask 077
PATH=$PATH:/usr/bin:/bin
data=$PRJ_DATA_DIR/$name socket='' password=''
[[ $data == /* ]] || data=$PRJ_ROOT/$data
[[ -x $bin/$server ]] || fail "the package ${bin%/*} has no bin/$server" "name a $title in services.$name.package"
[[ ! $password_variable ]] || password=$("$DEVSHELL_DIR/.devshell/self" services password "$password_variable")
common
if [[ $action != ready ]]; then
  set_up_once
  make_private_folders
fi
[[ $action == setup ]] || "$action" "$@"
