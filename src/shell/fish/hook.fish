# Runs before each prompt and after each cd. src/shell/bash/hook.bash describes the functions.

function _devshell_loaded
    set -g _ds_loaded 1
    set -g _ds_id $argv[1]
    set -g _ds_health $argv[2]
    set -g _ds_notice $argv[3]
    return 0
end

function _devshell_touch
    test -w $argv[1]; and printf x >$argv[1]
end

function _devshell_put_first
    _devshell_rest "$_DEVSHELL_PATH_OLD"
    set -l --path _ds_had $_ds_current
    _devshell_rest "$_DEVSHELL_PATH_NEW"
    set -l --path _ds_applied $_ds_current
    contains -- "$DEVSHELL_DIR/bin" $_ds_applied; or return 0
    set -l _ds_first
    for _ds_entry in $_ds_applied
        contains -- "$DEVSHELL_DIR/bin" $_ds_first; and contains -- $_ds_entry $_ds_had; and break
        set -a _ds_first $_ds_entry
    end
    for _ds_entry in $PATH
        contains -- $_ds_entry $_ds_first; or set -a _ds_first $_ds_entry
    end
    set -gx PATH $_ds_first
end

function _devshell_mend_path
    test "$_DEVSHELL_OWNER" != hook; or contains -- "$DEVSHELL_DIR/bin" $PATH; or _devshell_put_first
end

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
    set -g _devshell_configs
    while test $_ds_folder != /
        set -a _devshell_configs $_ds_folder/devshell.toml
        set _ds_folder (path dirname -Z -- $_ds_folder | string split0)
    end
    set -a _devshell_configs /devshell.toml
end

function _devshell_leave
    _devshell_unload
    _devshell_drop_completions
end

function _devshell_ask
    test -x "$_devshell_bin"; or set -g _devshell_bin (command -s devshell)
    if test -z "$_devshell_bin"
        set -g _ds_notice "the devshell program is gone; install it again, or take its hook out of config.fish"
        return
    end
    set -l _ds_interrupted $_devshell_asking
    set -g _devshell_asking --interrupted
    # Fish has no subshell to change folder in, and the binary cannot start in a deleted one.
    set -l _ds_script (command /bin/sh -c 'unset BUN_OPTIONS BUN_BE_BUN; cd -- "$0" 2>/dev/null && exec "$@"' $_ds_root \
        $_devshell_bin hook-script fish $_devshell_build "$DEVSHELL_USE" $_ds_interrupted | string collect)
    set -eg _devshell_asking
    eval "$_ds_script"
end

function _devshell_load
    set -g _ds_override "$DEVSHELL_NIXPKGS"
    set -l _ds_use (string replace -a / %2F -- "$DEVSHELL_USE")
    set -l _ds_script "$_devshell_projects$_ds_root/.devshell/hook-$_devshell_build-$_ds_use.fish"
    # Fish's complaint about a script that was cut off cannot be silenced.
    test -f $_ds_script -a -r $_ds_script; and read -lz _ds_text <$_ds_script; and string match -qr '\n# whole\n\z' -- $_ds_text
    and source $_ds_script; and test -n "$_ds_loaded"; and _devshell_usable; and _devshell_fresh; and return
    set -eg _ds_loaded _ds_notice
    function _devshell_fresh
        false
    end
    _devshell_ask
    test -n "$_ds_loaded"; and return
    function _devshell_fresh
        true
    end
end

function _devshell_settle
    set -l _ds_entered (string split -r -m1 -f1 -- - $_ds_id)
    _devshell_fresh; and return
    _devshell_load
    string match -q -- "$_ds_entered-*" "$_ds_id"; and set -gx _DEVSHELL_ID $_ds_id; and return
    function _devshell_fresh
        false
    end
end

function _devshell_apply
    if test "$_DEVSHELL_ROOT" = $_ds_root
        set -g _devshell_greeted "$_DEVSHELL_ID"
        if test "$_DEVSHELL_ID" = "$_ds_id"; or test "$_ds_health" = failed -a -n "$_DEVSHELL_ID"
            test -z "$_ds_moved"; or _devshell_load_completions
            return
        end
    end
    _devshell_leave
    test -n "$_ds_id"; or return 0
    _devshell_begin $_ds_id hook
    set -g _ds_no_motd "$_devshell_greeted"
    set -g _devshell_greeted 1
    set -g _devshell_unfinished $_ds_id
    _devshell_enter; and set -eg _devshell_unfinished
    _devshell_load_completions
    test -z "$_ds_ran_code" -o -n "$_devshell_unfinished"; or _devshell_settle
end

function _devshell_tell
    if test -n "$_ds_id"; and test "$_devshell_unfinished" = "$_DEVSHELL_ID"
        set -g _ds_health failed
        set -g _ds_notice 'entering the project did not finish; `devshell reload` tries again'
    end
    if test -n "$_ds_health"
        test -n "$_DEVSHELL_ROOT"; or _devshell_begin '' hook
        _devshell_set DEVSHELL_STALE 1
    else if set -q _DEVSHELL_DEVSHELL_STALE_OLD
        _devshell_unset DEVSHELL_STALE
    end
    contains -- "$_ds_notice" '' "$_devshell_told"; or printf 'devshell: %s\n' $_ds_notice >&2
    set -g _devshell_told "$_ds_notice"
end

function _devshell_switch
    set -eg _ds_loaded _ds_id _ds_health _ds_notice _ds_dotenv _ds_moved _ds_no_motd _ds_ran_code
    if not contains -- "$_ds_root" $_devshell_project
        set -g _ds_moved 1
        set -eg _devshell_told _devshell_greeted
    end
    set -l _ds_inherited
    test -n "$_DEVSHELL_ID"; and test "$_DEVSHELL_ID" = "$_devshell_inherited"; and set _ds_inherited 1
    set -g _devshell_project "$_ds_root"
    set -eg _devshell_inherited
    test -z "$_ds_inherited"; or _devshell_put_first
    if test "$_DEVSHELL_OWNER" = command; and test -z "$_ds_moved" -o -n "$_ds_inherited"
        and test (string sub -l (string length -- "$_ds_root/") -- "$_DEVSHELL_ROOT/" | string collect) = "$_ds_root/"
        function _devshell_fresh
            true
        end
        return
    end
    if test -n "$_ds_moved"
        test "$_DEVSHELL_OWNER" = direnv; or test "$_DEVSHELL_ROOT" = "$_ds_root"; or _devshell_leave
        _devshell_wrap_direnv; and _devshell_run_direnv
    end
    if test -z "$_ds_root"
        test "$_DEVSHELL_OWNER" = direnv; or _devshell_leave
        return
    end
    _devshell_load
    if test "$_DEVSHELL_OWNER" = direnv; and test "$_DEVSHELL_ROOT" = $_ds_root
        test -n "$_ds_moved" -a -n "$_ds_id"; or return 0
        _devshell_load_completions
        test -n "$_ds_inherited"; or _devshell_greet
        return
    end
    test -z "$_ds_loaded"; or _devshell_apply
    _devshell_tell
end

function _devshell_hook --on-event fish_prompt --on-variable PWD
    test -z "$_devshell_paused"; and contains -- "$DEVSHELL_DISABLE" '' 0; or return 0
    # Scripts read config.fish too. And a cd inside (…) moves this very shell, but only for a moment.
    status is-interactive; and not status is-command-substitution; or return 0
    test "$PWD" = "$_devshell_pwd"; and test . -ef "$_devshell_here"; or _devshell_locate
    _devshell_mend_path
    set -l _ds_config
    for _ds_candidate in $_devshell_configs
        test -f $_ds_candidate; and set _ds_config $_ds_candidate; and break
    end
    if test "$_ds_config $DEVSHELL_USE/$_DEVSHELL_ID" = "$_devshell_seen"
        test -z "$_ds_config"; or _devshell_fresh; and return 0
    end
    set -g _ds_root ''
    test -z "$_ds_config"; or set -g _ds_root (path dirname -Z -- $_ds_config | string split0)
    set -eg _devshell_seen
    _devshell_switch
    set -g _devshell_seen "$_ds_config $DEVSHELL_USE/$_DEVSHELL_ID"
    set -eg _ds_dotenv _ds_current _ds_state _ds_value
end

set -gx _DEVSHELL_HOOK fish
set -q _devshell_project; or set -g _devshell_inherited "$_DEVSHELL_ID"
