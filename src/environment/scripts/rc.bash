# shellcheck shell=bash
# The rc file of an interactive bash that devshell starts: the user's own, then the environment.
# shellcheck disable=SC1090,SC1091,SC2034

_devshell_paused=1
_devshell_rc_folder=${BASH_SOURCE[0]%/*}
if [[ ${_DEVSHELL_ENTER_PURE-} ]]; then
  unset _DEVSHELL_ENTER_PURE
elif [[ -r ~/.bashrc ]]; then
  source ~/.bashrc
fi
_ds_interactive=1
source "${_devshell_rc_folder%/*}/env.bash"
unset _ds_interactive _devshell_rc_folder
