# zsh reads its start-up files from ZDOTDIR, which points here until the user's own have run.
_devshell_paused=1
_devshell_rc_folder=$ZDOTDIR
if (( ${+_DEVSHELL_ENTER_ZDOTDIR} )); then ZDOTDIR=$_DEVSHELL_ENTER_ZDOTDIR; else unset ZDOTDIR; fi
unset _DEVSHELL_ENTER_ZDOTDIR
if [[ -n ${_DEVSHELL_ENTER_PURE-} ]]; then
  unsetopt global_rcs
elif [[ -r ${ZDOTDIR:-$HOME}/.zshenv ]]; then
  source "${ZDOTDIR:-$HOME}/.zshenv"
fi
_devshell_user_zdotdir=${ZDOTDIR-}
ZDOTDIR=$_devshell_rc_folder
