// `devshell run` imports this file at every call, so it imports nothing.

/**
 * Matches a command line that may add programs, such as `npm i` or `python -m pip install`. Such a command is waited
 * for, where any other replaces the process that starts it. Bash reads this pattern too.
 */
export const INSTALLING =
  "^yarn$|^([^ ]+ ){0,3}(i|install|add|ci|sync|link|enable|update|upgrade|require|setup|bootstrap|deps)( |$)";
