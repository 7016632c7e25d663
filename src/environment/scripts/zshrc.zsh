if [[ -n $_devshell_user_zdotdir ]]; then ZDOTDIR=$_devshell_user_zdotdir; else unset ZDOTDIR; fi
# The system's zshrc may have put the history beside this file.
[[ ${HISTFILE-} != "$_devshell_rc_folder"/* ]] || HISTFILE=${ZDOTDIR:-$HOME}/${HISTFILE:t}
if [[ -z ${_DEVSHELL_ENTER_PURE-} && -r ${ZDOTDIR:-$HOME}/.zshrc ]]; then
  source "${ZDOTDIR:-$HOME}/.zshrc"
fi
source "$_devshell_rc_folder/enter.zsh"
unset _devshell_rc_folder _devshell_user_zdotdir _DEVSHELL_ENTER_{PURE,ROOT,DOTENV,SECRETS}

# Runs before every prompt, as many themes write theirs anew each time.
_devshell_prompt() {
  local tag="[${${DEVSHELL_NAME-}//\%/%%}] "
  [[ ! -o prompt_subst ]] || tag='[${${DEVSHELL_NAME-}//\%/%%}] '
  [[ $PROMPT == *"$tag"* ]] || PROMPT=$tag$PROMPT
}
precmd_functions+=(_devshell_prompt)
