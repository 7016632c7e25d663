# Finds the project that the current folder belongs to. src/shell/bash/find.bash describes the functions.
# Fish is slow at loops, so the search notes which files it met and which it missed, and a prompt checks only those.

function _devshell_locate
    set -l _ds_folder (path resolve -Z -- $PWD | string split0)
    if test . -ef $PWD
        set -eg _devshell_lost
    else if test "$_devshell_lost" = $PWD
        return
    else if not set _ds_folder (command pwd -P 2>/dev/null | string collect)
        set -g _devshell_lost $PWD
        return
    end
    set -g _devshell_pwd $PWD
    set -g _devshell_here $_ds_folder
end

function _devshell_has
    test -f $argv[1]; and set -ga _devshell_met $argv[1]; and return 0
    set -ga _devshell_missed $argv[1]
    return 1
end

function _devshell_is_nested
    _devshell_has $argv[1]/nix/devshell.toml; and _devshell_has $argv[1]/flake.nix; and not _devshell_has $argv[1]/devshell.toml
    and not _devshell_has $argv[1]/nix/flake.nix; and not _devshell_has $argv[1]/nix/devshell.lock
end

function _devshell_is_root
    if _devshell_has $argv[1]/devshell.toml
        not string match -rq '(?s)^(?<_ds_above>.*)/nix\z' -- $argv[1]; or not _devshell_is_nested $_ds_above
    else
        _devshell_is_nested $argv[1]
    end
end

# Puts the root in _devshell_found.
function _devshell_find
    set -g _devshell_met
    set -g _devshell_missed
    set -g _devshell_found ''
    set -l _ds_folders
    set -l _ds_folder "$_devshell_here"
    test "$_ds_folder" != /; or set _ds_folder ''
    while true
        if not path is -f -- $_ds_folder/{,nix/}devshell.toml
            set -a _devshell_missed $_ds_folder/{,nix/}devshell.toml
        else if _devshell_is_root $_ds_folder
            set _devshell_found $_ds_folder
            test -n "$_ds_folder"; or set _devshell_found /
            return
        end
        set -a _ds_folders $_ds_folder
        string match -rq '(?s)^(?<_ds_folder>.*)/' -- $_ds_folder; or break
        set _ds_folder "$_ds_folder"
    end
    set -l _ds_signs $_devshell_adopted$_ds_folders/.devshell
    test -d "$_devshell_adopted"; and set -a _ds_signs $_ds_folders/.git
    if not path is -f -- $_ds_signs
        set -a _devshell_missed $_ds_signs
        return
    end
    for _ds_folder in $_ds_folders
        _devshell_has $_devshell_adopted$_ds_folder/.devshell; and set _devshell_found $_ds_folder; and return
        _devshell_has $_ds_folder/.git; and _devshell_find_in_main $_ds_folder $_ds_folders; and return
    end
end

# The arguments are the work tree's top, and the folders from the current one upwards.
function _devshell_find_in_main
    test -r $argv[1]/.git; and string match -rq '^gitdir: (?<_ds_main>/.*)/\.git/worktrees/' <$argv[1]/.git; or return
    for _ds_folder in $argv[2..]
        string match -rq '(?s)^'(string escape --style=regex -- $argv[1])'(?<_ds_below>.*)' -- $_ds_folder; or return
        _devshell_has "$_devshell_adopted$_ds_main$_ds_below/.devshell"; and set _devshell_found $_ds_folder; and return
    end
end

function _devshell_respell
    test "$_ds_spelling" != "$_ds_root"; or return 0
    test "$_ds_spelling" -ef "$_ds_root"; or return
    set -g _ds_root $_ds_spelling
    set -g _devshell_project $_ds_spelling
    return 0
end
