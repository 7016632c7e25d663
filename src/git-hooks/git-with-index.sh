# shellcheck shell=sh disable=SC2154
# Stands in for git while a hook runs under `git commit -a` or `git commit FILE`. GIT_INDEX_FILE would send every git
# to the commit's index, also one that a test starts in a repository of its own. So only a git that works in this
# repository gets it. The line above sets $_ds_git, $_ds_folder and $_ds_index.
is_for_this_commit() {
  subcommand='' takes_value=''
  for word; do
    shift
    [ -z "$subcommand" ] || continue
    case $takes_value$word in
      -C | -c | --git-dir | --work-tree | --namespace) takes_value=-= ;;
      -*) takes_value='' ;;
      *) subcommand=$word && continue ;;
    esac
    set -- "$@" "$word"
  done
  # These fill the index of another work tree.
  case $subcommand in '' | clone | init | worktree) return 1 ;; esac
  [ "$("$_ds_git" "$@" rev-parse --absolute-git-dir 2>/dev/null </dev/null)" = "$_ds_folder" ]
}
if [ -z "${GIT_INDEX_FILE-}" ] && (is_for_this_commit "$@"); then export GIT_INDEX_FILE="$_ds_index"; fi
exec "$_ds_git" "$@"
