# What only an interactive shell needs while it is in a project. src/shell/bash/visit.bash describes the functions.

# Arguments: a completion file and its command. The file is read at the first Tab; the user's own completion stays.
# A change of fish_complete_path would make fish forget, for good, every completion that it has loaded.
function _devshell_complete
    set -l _ds_own (string match -v '*/generated_completions' -- $fish_complete_path)/$argv[2].fish
    path is -f -- $_ds_own ''; and return 0
    # From 4.1, fish's own files are inside the program.
    status get-file completions/$argv[2].fish &>/dev/null; and return 0
    complete -c $argv[2] | string length -q; and return 0
    set -ga _devshell_completed $argv[2]
    complete -c $argv[2] -f -a "(_devshell_load_completion $(string escape -- $argv | string join ' '))"
end

function _devshell_load_completion
    complete -e -c $argv[2]
    source $argv[1] >/dev/null
    complete -C "$(commandline -cp)"
end

function _devshell_drop_completions
    for _ds_command in $_devshell_completed
        # Told to erase what is not there, fish 4 never loads that command's completions again.
        complete -c $_ds_command -f
        complete -e -c $_ds_command
    end
    set -eg _devshell_completed
end

# An alias is a function here. An abbreviation of that name would be expanded first, so it is set aside as well.
function _devshell_alias -a _ds_name _ds_text
    set -l _ds_saved _devshell_saved_$_ds_name
    functions -q -- $_ds_name; and functions -c -- $_ds_name $_ds_saved
    set -l _ds_abbreviation
    # One that is only renamed goes on expanding its old name.
    if abbr -q -- $_ds_name
        set -l _ds_all (abbr --show)
        abbr -e -- $_ds_name
        set -l _ds_others (abbr --show)
        for _ds_line in $_ds_all
            contains -- $_ds_line $_ds_others; or set -a _ds_abbreviation $_ds_line\n
        end
    end
    alias -- $_ds_name $_ds_text
    set -ga _devshell_aliases $_ds_name "$(functions --no-details -- $_ds_name)" "$_ds_abbreviation"
end

function _devshell_drop_aliases
    while set -q _devshell_aliases[1]
        set -l _ds_name $_devshell_aliases[1]
        set -l _ds_saved _devshell_saved_$_ds_name
        if test "x$(functions --no-details -- $_ds_name)" = "x$_devshell_aliases[2]"
            functions -e -- $_ds_name
            functions -q $_ds_saved; and functions -c -- $_ds_saved $_ds_name
        end
        functions -e $_ds_saved
        abbr -q -- $_ds_name; or eval $_devshell_aliases[3]
        set -e _devshell_aliases[1..3]
    end
end

function _devshell_on_leave
    set -g _devshell_leave_steps $_ds_root $argv[1]
end

function _devshell_run_leave_steps --on-event fish_exit
    set -q _devshell_leave_steps[1]; or return 0
    set -l _ds_steps $_devshell_leave_steps
    set -eg _devshell_leave_steps
    if set -q _devshell_resuming
        for _ds_name in $_devshell_names
            set -l _ds_applied _devshell_applied_$_ds_name
            set -q $_ds_applied; and set -fx $_ds_name $$_ds_applied
        end
    end
    if test -x $_ds_steps[2]
        command $_ds_steps[2] --prj-root $_ds_steps[1] --mode leave
    else
        echo "devshell: the leave steps did not run, as their environment is no longer in the cache" >&2
    end
end

function _devshell_note_changed -a _ds_name
    set -l _ds_applied _devshell_applied_$_ds_name
    set -l _ds_original _devshell_original_$_ds_name
    test $_ds_leaving != again; or set -ga _devshell_changed $_ds_name "$$_ds_name" "$$_ds_applied"
    test $_ds_name != PATH -a $_ds_leaving != quietly; or return 0
    set -l _ds_before ''
    set -q $_ds_original; and set _ds_before "=$$_ds_original"
    set -ga _devshell_left $_ds_name "$$_ds_applied" $_ds_before
end

function _devshell_take_back
    set -eg _devshell_left
    while set -q argv[1]
        set -l _ds_name $argv[1]
        set -l _ds_applied _devshell_applied_$_ds_name
        if not set -q $_ds_name; or test "x$$_ds_name" != "x$argv[2]"; or begin; set -q $_ds_applied; and test "x$$_ds_applied" = "x$argv[2]"; end
            set -ga _devshell_left $argv[1..3]
        else
            if set -q $_ds_applied
                set -gx $_ds_name $$_ds_applied
            else if test -n "$argv[3]"
                _devshell_rest $argv[3]
                set -gx $_ds_name $_ds_current
            else
                set -eg $_ds_name
            end
            string match -qr 'PATH$|_DIRS$' -- $_ds_name
            or echo "devshell: took back $_ds_name, which had the value of a project that you left" >&2
        end
        set -e argv[1..3]
    end
end

function _devshell_lead_path
    contains -- "$DEVSHELL_DIR/bin" $_devshell_applied_PATH; or return 0
    set -l _ds_first
    for _ds_entry in $_devshell_applied_PATH
        contains -- "$DEVSHELL_DIR/bin" $_ds_first; and contains -- $_ds_entry $_devshell_original_PATH; and break
        set -a _ds_first $_ds_entry
    end
    for _ds_entry in $PATH
        contains -- $_ds_entry $_ds_first; or set -a _ds_first $_ds_entry
    end
    for _ds_entry in $_devshell_applied_PATH
        contains -- $_ds_entry $_ds_first $_devshell_original_PATH; or set -a _ds_first $_ds_entry
    end
    set -gx PATH $_ds_first
end

function _devshell_mend
    _devshell_read_record
    set -q _devshell_left[1]; and _devshell_take_back $_devshell_left
    set -l _ds_path "$PATH"
    set -l _ds_index 0
    for _ds_bin in $_devshell_left_bins
        set _ds_index (math $_ds_index + 1)
        contains -- $_ds_bin $PATH; and test $_devshell_left_paths[$_ds_index] != "$_devshell_applied_PATH"; or continue
        _devshell_subtract_folders PATH $_devshell_left_paths[$_ds_index] "$_devshell_applied_PATH" $_devshell_left_originals[$_ds_index]
    end
    test "$_DEVSHELL_OWNER" = hook; or return 0
    test "$PATH" = $_ds_path; and contains -- "$DEVSHELL_DIR/bin" $PATH; or _devshell_lead_path
end

function _devshell_depart
    set -q _devshell_leave_steps; and _devshell_run_leave_steps
    set -q _devshell_aliases[1]; and _devshell_drop_aliases
    set -q _devshell_completed; and _devshell_drop_completions
    return 0
end

function _devshell_leave
    set -eg _devshell_changed
    test -n "$_DEVSHELL_ROOT"; or return 0
    _devshell_depart
    _devshell_read_record
    if test -n "$DEVSHELL_DIR"; and not contains -- "$_devshell_applied_PATH" '' $_devshell_left_paths
        set -ga _devshell_left_bins $DEVSHELL_DIR/bin
        set -ga _devshell_left_paths "$_devshell_applied_PATH"
        set -ga _devshell_left_originals "$_devshell_original_PATH"
    end
    set -g _ds_leaving $argv wholly
    set -e _ds_leaving[2]
    _devshell_unload
    set -eg _ds_leaving
    return 0
end

function _devshell_keep_in_front
    set -l _ds_path
    set -l _ds_homes
    while set -q argv[1]
        set -l _ds_kind _devshell_kind_$argv[1]
        set -l --path _ds_theirs $argv[2]
        set -l --path _ds_ours $argv[3]
        if test "$$_ds_kind" != folders
            set -a _ds_homes $argv[1..2]
        else if contains -- "$_ds_ours[1]" $_ds_theirs
            set -l --path _ds_front
            set -l --path _ds_now "$$argv[1]"
            for _ds_entry in $_ds_theirs
                contains -- $_ds_entry $_ds_ours[1]; and break
                contains -- $_ds_entry $_ds_now; and set -a _ds_front $_ds_entry
            end
            test $argv[1] != PATH; or set _ds_path $_ds_front
            _devshell_join_folders prefix "$_ds_front" "$$argv[1]"
            set -q _ds_front[1]; and set -gx $argv[1] $_ds_list
        end
        set -e argv[1..3]
    end
    while set -q _ds_homes[1]
        contains -- $_ds_homes[2]/bin $_ds_path; and set -gx $_ds_homes[1..2]
        set -e _ds_homes[1..2]
    end
end

function _devshell_arrive
    set -q _devshell_aliases[1]; and _devshell_drop_aliases
    set -q _devshell_changed[1]; or return 0
    _devshell_keep_in_front $_devshell_changed
    set -eg _devshell_changed
end

function _devshell_is_intact
    for _ds_name in $_devshell_names
        _devshell_holds_ours $_ds_name; or return
    end
    return 0
end

function _devshell_resume
    set -eg _DEVSHELL_ENTERING
    _devshell_read_record
    set -l _ds_entrypoint "$DEVSHELL_DIR/entrypoint"
    if test "$_DEVSHELL_OWNER" = hook
        _devshell_leave quietly
    else if test "$_DEVSHELL_OWNER" = command -a -x $_ds_entrypoint -a -d "$_DEVSHELL_ROOT"; and not _devshell_is_intact
        set -l _ds_callers "$_ds_root" "$_ds_no_motd" "$_DEVSHELL_ID"
        set -g _ds_root $_DEVSHELL_ROOT
        set -g _ds_no_motd 1
        set -g _ds_reads_dotenv
        _devshell_unload
        _devshell_begin $_ds_callers[3] command
        _devshell_enter_with_bash '' $_ds_entrypoint
        set -eg _ds_reads_dotenv
        set -g _ds_root $_ds_callers[1]
        set -g _ds_no_motd $_ds_callers[2]
    else
        _devshell_lead_path
    end
    return 0
end
