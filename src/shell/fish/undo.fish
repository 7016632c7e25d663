# Takes a project's variables back. src/shell/bash/undo.bash describes the functions.

function _devshell_put
    contains -- $argv[1] $_devshell_reserved; and return 0
    if set -q argv[2]; set -gx $argv; else; set -eg $argv[1]; end
    return 0
end

function _devshell_ask_for_repair
    for _ds_name in BUN_OPTIONS BUN_BE_BUN
        set -qx $_ds_name; and set -fx _DEVSHELL_KEPT_$_ds_name $$_ds_name; and set -fu $_ds_name
    end
    for _ds_name in $_ds_changed
        set -l _ds_applied _devshell_applied_$_ds_name
        set -fx _DEVSHELL_OURS_$_ds_name $$_ds_applied
    end
    set -lx _DEVSHELL_LEFT "$_devshell_left"
    set -l _ds_command (path filter -x -- $_devshell_maker; or command -s devshell); or return
    set -a _ds_command --from-build $_devshell_made_by undo fish $argv
    if test . -ef "$PWD"
        set -g _ds_answer "$(command $_ds_command)"
    else
        # The binary cannot start in a deleted folder, and sh complains of it.
        set -g _ds_answer "$(command /bin/sh -c 'cd / && exec "$@" 2>&3' sh $_ds_command 3>&2 2>/dev/null)"
    end
end

function _devshell_repair
    _devshell_ask_for_repair $argv; and eval "$_ds_answer"; and set -eg _ds_answer; and return
    echo "devshell: some variables of a project could not be taken back" >&2
    return 1
end

function _devshell_holds_ours -a _ds_name
    set -l _ds_applied _devshell_applied_$_ds_name
    set -q $_ds_applied; or begin; not set -qx $_ds_name; return; end
    set -qx $_ds_name; and test "x$$_ds_name" = "x$$_ds_applied"
end

# Lists in _ds_ours the detailed variables that still have our values, in _ds_added the new ones that do, and in
# _ds_changed those that have another value.
function _devshell_sort_variables
    set -g _ds_added $_devshell_new
    set -g _ds_ours
    set -g _ds_changed
    set -l _ds_names $_devshell_detailed
    # The new ones are compared all at once.
    set -l _ds_now $$_ds_added
    set -l _ds_notes _devshell_applied_$_ds_added
    set -l _ds_then $$_ds_notes
    if test "$_ds_now" != "$_ds_then"
        set -a _ds_names $_ds_added
        set _ds_added
    end
    for _ds_name in $_ds_names
        if _devshell_holds_ours $_ds_name
            set -a _ds_ours $_ds_name
        else if set -qx $_ds_name; and set -q _devshell_applied_$_ds_name
            set -a _ds_changed $_ds_name
        end
    end
end

function _devshell_unload
    set -q _DEVSHELL_ROOT; or set -q _DEVSHELL_UNDO; or return 0
    set -q argv[1]; or set argv unload
    if _devshell_has_notes
        _devshell_sort_variables
        for _ds_name in $_ds_ours
            set -l _ds_original _devshell_original_$_ds_name
            if set -q _devshell_unexported_$_ds_name
                set -gu $_ds_name $$_ds_original
            else if set -q $_ds_original
                set -gx $_ds_name $$_ds_original
            else
                set -eg $_ds_name
            end
        end
        set -q _ds_changed[1]; and _devshell_repair $argv
    else if test -n "$_DEVSHELL_UNDO"; or not set -q _DEVSHELL_UNDO
        _devshell_repair $argv
    end
    set -eg $_ds_added _DEVSHELL_{UNDO,ROOT,ID,OWNER} DEVSHELL_STALE _ds_{added,ours,changed}
    _devshell_forget
    return 0
end
