# shellcheck shell=bash
# Finds the project that the current folder belongs to, by the rules of src/config/find.ts.
# shellcheck disable=SC2015,SC2154

# The physical path of the current folder, in _devshell_here.
_devshell_locate() {
  [[ . -ef $PWD ]] || { _devshell_locate_lost; return; }
  local _ds_part=$PWD
  _devshell_pwd=$PWD _devshell_here=$PWD _devshell_lost=
  while [[ $_ds_part == */* && ! -L $_ds_part ]]; do _ds_part=${_ds_part%/*}; done
  [[ ! $_ds_part ]] || _devshell_follow_links
}

# The folder was moved, or deleted. Only the system knows which, so it is asked once.
_devshell_locate_lost() {
  local _ds_found
  [ "$PWD" = "${_devshell_lost-}" ] && return
  _ds_found=$(\exec pwd -P 2>/dev/null) && _devshell_here=$_ds_found || _devshell_lost=$PWD
  _devshell_pwd=$PWD _devshell_here=${_devshell_here:-$PWD}
}

_devshell_follow_links() {
  local _ds_previous=${OLDPWD+=$OLDPWD}
  builtin cd -P . || return 0
  _devshell_here=$PWD
  builtin cd -L -- "$_devshell_pwd" || return
  if [[ $_ds_previous ]]; then OLDPWD=${_ds_previous#=}; else unset OLDPWD; fi
}

# The nearest folder with a config, or else the nearest allowed one that has only a Nix shell, in _ds_root.
_devshell_find() {
  _ds_root=${_devshell_here%/}
  until [[ $_ds_root != */nix && -f $_ds_root/devshell.toml ]] ||
    { [[ -f $_ds_root/nix/devshell.toml || ($_ds_root == */nix && -f $_ds_root/devshell.toml) ]] && _devshell_is_root; }; do
    [[ $_ds_root == */* ]] || { _devshell_find_adopted; return; }
    _ds_root=${_ds_root%/*}
  done
  _ds_root=${_ds_root:-/}
}

# A nix/devshell.toml belongs to the flake above it, unless it has a flake or a lock of its own.
_devshell_is_root() {
  _devshell_is_nested "$_ds_root" || { [[ -f $_ds_root/devshell.toml ]] && ! _devshell_is_nested "${_ds_root%/*}"; }
}

_devshell_is_nested() {
  [[ -f $1/nix/devshell.toml && -f $1/flake.nix && ! -f $1/devshell.toml && ! -f $1/nix/flake.nix && ! -f $1/nix/devshell.lock ]]
}

_devshell_find_adopted() {
  _ds_root=
  [[ -d $_devshell_adopted ]] || return 0
  _ds_root=${_devshell_here%/}
  until [[ $_ds_root != */* || -f $_devshell_adopted$_ds_root/.devshell ]]; do
    [[ -f $_ds_root/.git ]] && _devshell_find_in_main && return
    _ds_root=${_ds_root%/*}
  done
}

# A linked work tree has the projects of the main one. Whether their files are allowed here too is the binary's to say.
_devshell_find_in_main() {
  local _ds_main _ds_below=${_devshell_here#"$_ds_root"}
  [[ -r $_ds_root/.git ]] && IFS= read -r _ds_main <"$_ds_root/.git" && [[ $_ds_main == 'gitdir: /'*/.git/worktrees/* ]] || return
  _ds_main=${_ds_main#gitdir: }
  until [[ -f $_devshell_adopted${_ds_main%/.git/worktrees/*}$_ds_below/.devshell ]]; do
    [[ $_ds_below ]] || return
    _ds_below=${_ds_below%/*}
  done
  _ds_root+=$_ds_below
}

# On a disk that ignores case, `cd myapp` works for MyApp. The hook takes over the binary's spelling of the root.
_devshell_respell() {
  [ "$_ds_spelling" != "$_ds_root" ] || return 0
  [[ $_ds_spelling -ef $_ds_root ]] || return
  _devshell_here=$_ds_spelling${_devshell_here#"$_ds_root"}
  _ds_root=$_ds_spelling _devshell_project=$_ds_spelling
}
