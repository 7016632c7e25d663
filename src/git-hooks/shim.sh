# shellcheck shell=sh disable=SC2030,SC2031,SC2154,SC2317,SC2329,SC3013
# Runs the hook that was here before, then that of each project in this work tree. Do not edit:
# the hooks are in devshell.toml, and `devshell hooks uninstall` removes this file.
# Variables start with _ds_ so as to change none that the hooks inherit.

case $0 in /*) _ds_hooks=${0%/*} ;; *) _ds_hooks=$PWD/$0 _ds_hooks=${_ds_hooks%/*} ;; esac
_ds_status=0 _ds_binary='' _ds_configs='' _ds_whole='' _ds_newline='
'

# Other hook managers move a shim aside and call it, while the shim in its place calls them.
if [ "${_DEVSHELL_HOOK_CALLER-}" = "$_ds_name $PWD" ] && ! [ "$0" -ef "${_DEVSHELL_HOOK_SHIM-}" ]; then exit 0; fi

_ds_give_up() {
  if [ "$_ds_kind" = notifies ]; then _ds_label=warning; else _ds_label=error _ds_status=1; fi
  printf '%s: the %s hook did not run: %s\n  help: %s\n' "$_ds_label" "$_ds_name" "$1" "$2" >&2
  exit "$_ds_status"
}

# An editor's PATH may hold nothing but git.
_ds_tool() (
  PATH=${PATH:+$PATH:}/usr/bin:/bin:/run/current-system/sw/bin
  exec "$@"
)

# Runs one hook with its own copy of git's input. The first failure is the shim's exit code.
_ds_run() {
  if [ "$_ds_reads" ]; then printf %s "${_ds_input%.}" 2>/dev/null | "$@"; else "$@"; fi
  _ds_code=$?
  [ "$_ds_status" != 0 ] || _ds_status=$_ds_code
  # Git can read only one answer.
  [ "$_ds_kind" != answers ] || exit "$_ds_status"
}

# Many hooks look at their own name and at the files beside them. A folder of links next to this one shows them both.
_ds_run_kept() (
  export _DEVSHELL_HOOK_CALLER="$_ds_name $PWD" _DEVSHELL_HOOK_SHIM="$_ds_hooks/${0##*/}"
  _ds_real=$(cd -P "$_ds_hooks" && pwd) || exit
  _ds_view=$_ds_real.devshell
  {
    [ -d "$_ds_view" ] || { _ds_tool mkdir "$_ds_view" && echo '*' >"$_ds_view/.gitignore"; }
    [ "$_ds_view/$_ds_name" -ef "$_ds_kept" ] ||
      _ds_tool ln -sf "../${_ds_real##*/}/${_ds_kept##*/}" "$_ds_view/$_ds_name"
    for _ds_file in "$_ds_hooks"/* "$_ds_hooks"/.[!.]*; do
      _ds_file=${_ds_file##*/}
      case $_ds_file in *.sample | before-devshell.* | .gitignore) continue ;; esac
      [ ! -e "$_ds_hooks/$_ds_file" ] || [ -e "$_ds_view/$_ds_file" ] ||
        _ds_tool ln -s "../${_ds_real##*/}/$_ds_file" "$_ds_view/$_ds_file"
    done
  } 2>/dev/null
  if [ "$_ds_view/$_ds_name" -ef "$_ds_kept" ]; then _ds_kept=$_ds_view/$_ds_name; fi
  "$_ds_kept" "$@"
)

# Bun's own variables would change or stop the binary, so they travel under other names.
_ds_devshell() (
  [ -z "${BUN_OPTIONS+x}" ] || export _DEVSHELL_HOOK_BUN_OPTIONS="$BUN_OPTIONS"
  [ -z "${BUN_BE_BUN+x}" ] || export _DEVSHELL_HOOK_BUN_BE_BUN="$BUN_BE_BUN"
  unset BUN_OPTIONS BUN_BE_BUN
  exec "$_ds_binary" hooks shim -- "$_ds_format" "$@"
)

# A relative folder on PATH would let a branch bring its own program. Where sh is bash, `command -v` hides that it was one.
_ds_find_on_path() (
  IFS=:
  set -f
  for _ds_folder in ${PATH-}; do
    case $_ds_folder in /*) ;; *) continue ;; esac
    if [ ! -f "$_ds_folder/devshell" ] || [ ! -x "$_ds_folder/devshell" ]; then continue; fi
    printf %s "$_ds_folder/devshell"
    break
  done
)

_ds_is_entered() {
  [ "${PRJ_ROOT-}" -ef "$1" ] && [ "${_DEVSHELL_ROOT:-$1}" -ef "$1" ] && [ -x "$_ds_runner" ] || return
  if [ "$_ds_binary" ]; then _ds_devshell intact </dev/null; else [ -x "${_ds_runner%/*}/$_ds_name" ]; fi
}

if [ "$_ds_reads" ]; then
  _ds_input=$(_ds_tool cat && echo .) || _ds_give_up "git's input could not be read" 'put cat on PATH'
fi

_ds_kept=$_ds_hooks/before-devshell.$_ds_name
if [ -f "$_ds_kept" ] && [ -x "$_ds_kept" ]; then
  _ds_run _ds_run_kept "$@"
  [ "$_ds_status" = 0 ] || [ "$_ds_kind" = notifies ] || exit "$_ds_status"
fi

if [ -z "${GIT_DIR-}" ] && [ -d .git ]; then
  _ds_common=.git
else
  _ds_common=$(_ds_tool git rev-parse --git-common-dir) ||
    _ds_give_up 'git did not find the repository' 'make "git status" work here'
fi
# Under --git-dir, and for a push into the repository, git does not go to the work tree first.
_ds_top=${GIT_WORK_TREE:-$PWD}
if [ -z "${GIT_WORK_TREE-}" ] && ! [ "${GIT_DIR:-.git}" -ef .git ] && [ "${GIT_DIR-}" -ef "${GIT_DIR-}/../.git" ]; then
  _ds_top=$GIT_DIR/..
fi

if [ -r "$_ds_common/devshell-hooks" ]; then
  while IFS= read -r _ds_line; do
    case $_ds_line in
      "binary "*) _ds_binary=${_ds_line#* } ;;
      "run $_ds_name "*) _ds_configs=$_ds_configs${_ds_line#* * }$_ds_newline ;;
      end) _ds_whole=1 ;;
    esac
  done <"$_ds_common/devshell-hooks"
fi
# In a shared folder, a shim also meets repositories that do not use devshell.
if [ -z "$_ds_whole" ] && [ "$0" -ef "$_ds_common/hooks/$_ds_name" ] && [ ! -e "$_ds_hooks/devshell-repositories" ]; then
  _ds_give_up "$_ds_common/devshell-hooks is missing or damaged" 'run "devshell hooks install" in the project'
fi

_ds_recorded=$_ds_binary
for _ds_binary in "$_ds_recorded" "$(_ds_find_on_path)" "${HOME-}/.local/bin/devshell" "${HOME-}/.nix-profile/bin/devshell" ''; do
  case $_ds_binary in /*) [ ! -f "$_ds_binary" ] || [ ! -x "$_ds_binary" ] || break ;; esac
done

_ds_runner=${DEVSHELL_DIR-}/.devshell/git-hooks/run
while [ "$_ds_configs" ]; do
  _ds_config=$_ds_top/${_ds_configs%%"$_ds_newline"*} _ds_configs=${_ds_configs#*"$_ds_newline"}
  if [ -z "${_DEVSHELL_HOOK_ENTERING-}" ] && _ds_is_entered "${_ds_config%/*}"; then
    _ds_run "$_ds_runner" '' "$_ds_name" "$@"
  elif [ ! -f "$_ds_config" ]; then
    continue
  elif [ "$_ds_binary" ]; then
    _ds_run _ds_devshell run "$_ds_common" "$_ds_config" "$_ds_name" "$@"
  else
    _ds_give_up "devshell is no longer at $_ds_recorded, nor on PATH" \
      "install devshell again and run \"devshell hooks install\", or delete $_ds_hooks/$_ds_name"
  fi
done

# Success without an answer would tell git that no file has changed.
[ "$_ds_kind" != answers ] || exit 1
exit "$_ds_status"
