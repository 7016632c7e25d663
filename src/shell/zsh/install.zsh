# Ties the hook to the prompt and to cd.

_devshell_after_cd() {
  # A cd inside $(…) is often a prompt theme's, which must not run the startup steps each time.
  [[ $ZSH_EVAL_CONTEXT != *cmdsubst* ]] || return 0
  # A cd in an rc file waits for the first prompt, but `zsh -ic 'cd project && tool'` never shows one.
  [[ -n ${_devshell_prompted-} ]] || (( ${+ZSH_EXECUTION_STRING} )) || return 0
  local _ds_interrupted _ds_earlier_id=${_DEVSHELL_ID-}
  _devshell_update
  [[ $#funcstack == 1 || ${_DEVSHELL_ID-} == "$_ds_earlier_id" ]] || _devshell_entered_in_function=1
  # After Ctrl-C, the rest of `cd project && tool` must not run without the project.
  [[ -z $_ds_interrupted || $ZSH_SUBSHELL != 0 ]] || kill -INT $$
}

# src/shell/bash/install.bash says how a variable gets lost.
_devshell_export_lost() {
  local _ds_name
  _devshell_entered_in_function=
  for _ds_name in ${(k)_devshell_applied}; do
    [[ ${(tP)_ds_name} == (|scalar) ]] || continue
    _devshell_adopt_original $_ds_name
    (( ! ${(P)+_ds_name} )) || _devshell_unexported[$_ds_name]=1
    _devshell_reapply $_ds_name
  done
}

_devshell_first_prompt() {
  [[ -z ${_DEVSHELL_UNATTENDED-} ]] || _DEVSHELL_UNATTENDED=
  export _DEVSHELL_HOOK=zsh
  _devshell_starting= _devshell_prompted=1 _devshell_resuming=1 _devshell_seen=
  [[ -z ${MISE_SHELL-} ]] || _devshell_wrap_mise
  if (( ${+__p9k_instant_prompt_active} )); then _devshell_hold_output =(:); else _devshell_update; fi
}

# powerlevel10k's instant prompt takes any output before the real prompt for a fault. So the hook writes into the
# file $1, and zsh calls _devshell_show_held as soon as it waits for a key.
_devshell_hold_output() {
  local _ds_holding=1 _ds_file
  exec {_ds_file}<$1
  _devshell_update >>$1 2>&1
  zle -F $_ds_file _devshell_show_held
}

_devshell_show_held() {
  local _ds_file=$1 _ds_text _ds_root=${_devshell_project-}
  zle -F $_ds_file
  IFS= read -r -d '' -u $_ds_file _ds_text
  exec {_ds_file}<&-
  [[ -n $_ds_text${_devshell_owes_motd-} ]] || return 0
  zle -I
  print -rnu2 -- $_ds_text
  [[ -z ${_devshell_owes_motd-} || -z ${_DEVSHELL_ID-} ]] || _devshell_welcome
  _devshell_owes_motd=
}

_devshell_install() {
  # The first prompt corrects this, unless the rc file goes on to replace precmd_functions.
  export _DEVSHELL_HOOK=zsh-waiting
  (( ! ${+ZSH_EXECUTION_STRING} )) || _DEVSHELL_HOOK=zsh
  (( ${+_devshell_project} )) || _devshell_inherited=${_DEVSHELL_ID-}
  _devshell_starting=1
  typeset -ga precmd_functions chpwd_functions
  # First, so that a prompt theme sees the project. The recheck comes after the other tools' hooks, if there are any.
  precmd_functions=(_devshell_hook ${precmd_functions:#_devshell_(hook|recheck)})
  (($#precmd_functions == 1)) || precmd_functions+=(_devshell_recheck)
  chpwd_functions=(_devshell_after_cd ${chpwd_functions:#_devshell_after_cd})
}
