# Runs before each prompt and after each cd. src/shell/bash/hook.bash describes the functions and variables.

function _devshell_loaded
    set -g _ds_loaded 1
    set -g _ds_id $argv[1]
    set -g _ds_health $argv[2]
    set -g _ds_notice $argv[3]
    set -g _ds_spelling $argv[4]
    set -g _devshell_motd_version $argv[5]
    set -g _devshell_short_motd $argv[6]
    set -g _devshell_replaced $argv[9]
    test "$argv[4]" = "$_ds_root"; or test (string length -- $argv[4]) -ge (string length -- $_ds_root); or set -g _ds_root $argv[4]
    test "$argv[7]" != $fish_pid; or set -g _ds_brief $argv[8]
    return 0
end

# Truncating sets the time. It writes nothing, as the file system would then flush the file.
function _devshell_touch
    test -w $argv[1]; and true >$argv[1]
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
    set -g _ds_root $_devshell_project
    set -g _ds_override "$DEVSHELL_NIXPKGS"
    set -l _ds_use
    test -z "$DEVSHELL_USE"; or set _ds_use (string replace -a / %2F -- "$DEVSHELL_USE")
    set -l _ds_script "$_devshell_projects$_ds_root/.devshell/hook-$_devshell_build-$_ds_use.fish"
    set -eg _ds_loaded _ds_brief
    # Fish's complaint about a script that was cut off cannot be silenced.
    test -f $_ds_script -a -r $_ds_script; and string match -q '# whole' <$_ds_script; and source $_ds_script
    test -z "$_ds_moved"; or set -eg _ds_brief
    test -n "$_ds_loaded"; and _devshell_fresh; and _devshell_usable; and _devshell_respell; and return
    set -eg _ds_loaded _ds_id _ds_health _ds_notice _ds_brief
    function _devshell_fresh
        false
    end
    _devshell_ask
    if test -n "$_ds_loaded"
        _devshell_respell
        return
    end
    function _devshell_fresh
        true
    end
end

function _devshell_settle
    _devshell_fresh; and return
    set -l _ds_entered (string split -r -m1 -f1 -- - $_ds_id)
    _devshell_load
    string match -q -- "$_ds_entered-*" "$_ds_id"; and set -gx _DEVSHELL_ID $_ds_id; and return
    function _devshell_fresh
        false
    end
end

function _devshell_knows_motd
    test -n "$_devshell_motd_version"; or return
    contains -- $_devshell_motd_version $_devshell_motds; and return
    set -ga _devshell_motds $_devshell_motd_version
    return 1
end

function _devshell_greet_briefly
    contains -- "$DEVSHELL_NO_MOTD" '' 0; and printf 'devshell: %s\n' $_devshell_short_motd >&2
end

function _devshell_apply
    if test "$_DEVSHELL_ROOT" = $_ds_root
        set -g _devshell_greeted "$_DEVSHELL_ID"
        if test "$_DEVSHELL_ID" = "$_ds_id"; or begin; test -n "$_DEVSHELL_ID"; and contains -- $_ds_health failed building; end
            test -z "$_ds_moved"; or _devshell_add_interactive
            return
        end
        if test -n "$_ds_id"; _devshell_leave reload; else; _devshell_leave; end
    else if test -n "$_DEVSHELL_ROOT"
        _devshell_leave
    end
    test -n "$_ds_id"; or return 0
    set -l _ds_briefly
    test -z "$_devshell_greeted"; and _devshell_knows_motd; and set _ds_briefly 1
    set -g _ds_no_motd "$_devshell_greeted$_ds_briefly"
    _devshell_begin $_ds_id hook
    set -g _devshell_greeted 1
    set -g _devshell_unfinished $_ds_id
    _devshell_enter; and set -eg _devshell_unfinished
    test -z "$_ds_briefly"; or _devshell_greet_briefly
    _devshell_add_interactive
    test -z "$_ds_ran_code" -o -n "$_devshell_unfinished"; or _devshell_settle
end

function _devshell_tell
    if test -n "$_ds_id"; and test "$_devshell_unfinished" = "$_DEVSHELL_ID"
        set -g _ds_health failed
        set -g _ds_notice 'entering the project did not finish; `devshell reload` tries again'
        set -eg _ds_brief
    end
    if test -n "$_ds_health"
        test -n "$_DEVSHELL_ROOT"; or _devshell_begin '' hook
        set -gx DEVSHELL_STALE 1
    else if test -n "$_DEVSHELL_ROOT"
        set -eg DEVSHELL_STALE
    end
    if test "$_ds_health" = building
        set -g _devshell_awaited "x$_DEVSHELL_ID"
    else if set -q _devshell_awaited
        test -z "$_ds_id" -o "$_ds_health" = failed -o $_devshell_awaited = "x$_ds_id"
        or echo 'devshell: the build is done, and this shell has the new environment' >&2
        set -eg _devshell_awaited
    end
    if not contains -- "$_ds_notice" '' "$_devshell_told"
        set -l _ds_lines $_ds_brief $_ds_notice
        printf 'devshell: %s\n' $_ds_lines[1] >&2
    end
    set -g _devshell_told "$_ds_notice"
end

function _devshell_switch
    set -lx _DEVSHELL_UNATTENDED hook-$fish_pid
    set -eg _ds_loaded _ds_id _ds_health _ds_notice _ds_brief _ds_moved _ds_no_motd _ds_ran_code
    if not contains -- "$_ds_root" $_devshell_project; and not test "$_ds_root" -ef "$_devshell_project"
        set -g _ds_moved 1
        set -eg _devshell_told _devshell_greeted _devshell_awaited _devshell_replaced
    end
    set -l _ds_inherited
    test -n "$_DEVSHELL_ID"; and test "$_DEVSHELL_ID" = "$_devshell_inherited"; and set _ds_inherited 1
    set -g _devshell_project "$_ds_root"
    if set -q _devshell_resuming; and test -n "$_DEVSHELL_ROOT"
        test $_DEVSHELL_ROOT -ef "$_ds_root"; and set -g _devshell_greeted "$_DEVSHELL_ID"
        test -n "$_DEVSHELL_SECRETS" -a $_DEVSHELL_ROOT -ef "$_ds_root"; and _devshell_carry_secrets
        _devshell_resume
    end
    set -eg _devshell_inherited _devshell_resuming
    if test "$_DEVSHELL_OWNER" = command; and test -z "$_ds_moved" -o -n "$_ds_inherited"
        and test (string sub -l (string length -- "$_ds_root/") -- "$_DEVSHELL_ROOT/" | string collect) = "$_ds_root/" -o "$_DEVSHELL_ROOT" -ef "$_ds_root"
        function _devshell_fresh
            true
        end
        return
    end
    if test -n "$_ds_moved"
        test "$_DEVSHELL_OWNER" = hook; and string match -qr -- '^'(string escape --style=regex -- "$_DEVSHELL_ROOT/" | string collect) "$_ds_root"; and _devshell_load
        test "$_DEVSHELL_OWNER" != direnv -o "$_DEVSHELL_ROOT" -ef "$_ds_root"; or _devshell_depart
        test -z "$_DEVSHELL_ROOT" -o "$_DEVSHELL_OWNER" = direnv -o "$_DEVSHELL_ROOT" -ef "$_ds_root"; or _devshell_leave
        functions -q __direnv_export_eval; and _devshell_wrap_direnv; and _devshell_direnv_on_move
    end
    if test -z "$_ds_root"
        contains -- "$_DEVSHELL_OWNER" '' direnv; or _devshell_leave
        return
    end
    test -n "$_ds_loaded"; or _devshell_load
    if test "$_DEVSHELL_OWNER" = direnv; and test "$_DEVSHELL_ROOT" = $_ds_root
        test -n "$_ds_moved" -a -n "$_ds_id"; or return 0
        _devshell_add_interactive
        test -z "$_ds_inherited"; or return 0
        if _devshell_knows_motd; _devshell_greet_briefly; else; _devshell_greet; end
        return
    end
    test -z "$_ds_loaded"; or _devshell_apply
    _devshell_tell
end

function _devshell_update
    contains -- "$_devshell_paused$DEVSHELL_DISABLE" '' 0; or return 0
    test "$PATH$_devshell_left" = "$_devshell_path"; or _devshell_recheck
    if not test "$PWD" = "$_devshell_pwd" -a . -ef "$_devshell_here"
        _devshell_locate
        _devshell_find
    else if path is -f -- '' $_devshell_missed; or path is -vf -- $_devshell_met
        _devshell_find
    end
    if test "$_devshell_found $DEVSHELL_USE/$_DEVSHELL_ID" != "$_devshell_seen"
        or begin; test -n "$_devshell_found"; and not _devshell_fresh; end
        set -g _ds_root "$_devshell_found"
        set -eg _devshell_seen
        _devshell_switch
        set -g _devshell_seen "$_devshell_found $DEVSHELL_USE/$_DEVSHELL_ID"
        set -eg _ds_dotenv _ds_carried _ds_current _ds_value
        set -g _devshell_path "$PATH"
    end
    return 0
end
