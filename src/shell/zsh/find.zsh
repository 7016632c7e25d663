# Finds the project that the current folder belongs to. src/shell/bash/find.bash describes the functions.
# The walk up the folders is part of _devshell_update.

_devshell_locate() {
  if [[ . -ef $PWD ]]; then
    _devshell_here=${PWD:A} _devshell_lost=
  elif [[ $PWD != "${_devshell_lost-}" ]]; then
    local _ds_found=$(command pwd -P 2>/dev/null)
    [[ -n $_ds_found ]] || _devshell_lost=$PWD
    _devshell_here=${_ds_found:-${_devshell_here:-$PWD}}
  fi
  _devshell_pwd=$PWD
}

_devshell_is_root() {
  _devshell_is_nested "$_ds_root" || { [[ -f $_ds_root/devshell.toml ]] && ! _devshell_is_nested "${_ds_root%/*}" }
}

_devshell_is_nested() {
  [[ -f $1/nix/devshell.toml && -f $1/flake.nix && ! -f $1/devshell.toml && ! -f $1/nix/flake.nix && ! -f $1/nix/devshell.lock ]]
}

_devshell_find_adopted() {
  _ds_root=${_devshell_here%/}
  until [[ $_ds_root != */* || -f $_devshell_adopted$_ds_root/.devshell ]]; do
    [[ -f $_ds_root/.git ]] && _devshell_find_in_main && return
    _ds_root=${_ds_root%/*}
  done
}

_devshell_find_in_main() {
  [[ -r $_ds_root/.git ]] || return
  local _ds_main="$(<$_ds_root/.git)" _ds_below=${_devshell_here#$_ds_root}
  [[ $_ds_main == 'gitdir: /'*/.git/worktrees/* ]] || return
  until [[ -f $_devshell_adopted${${_ds_main#gitdir: }%/.git/worktrees/*}$_ds_below/.devshell ]]; do
    [[ -n $_ds_below ]] || return
    _ds_below=${_ds_below%/*}
  done
  _ds_root+=$_ds_below
}

_devshell_respell() {
  [[ $_ds_spelling != "$_ds_root" ]] || return 0
  [[ $_ds_spelling -ef $_ds_root ]] || return
  _devshell_here=$_ds_spelling${_devshell_here#$_ds_root}
  _ds_root=$_ds_spelling _devshell_project=$_ds_spelling
}
