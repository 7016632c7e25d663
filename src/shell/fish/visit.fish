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

function _devshell_note_hidden
    for _ds_name in $argv
        abbr -q -- $_ds_name
        or begin; functions -q -- $_ds_name; and not functions -- $_ds_name | string match -qe -- "command $_ds_name "; end
        or continue
        contains -- $_ds_name $_devshell_hidden; and continue
        set -ga _devshell_hidden $_ds_name
        echo "devshell: your alias or function $_ds_name hides the project's command; to run that, type: command $_ds_name" >&2
    end
    return 0
end

function _devshell_on_leave
    set -g _devshell_leave_steps $_ds_root $argv[1]
end

function _devshell_run_leave_steps --on-event fish_exit
    set -q _devshell_leave_steps[1]; or return 0
    set -l _ds_steps $_devshell_leave_steps
    set -eg _devshell_leave_steps
    if set -q _devshell_resuming
        for _ds_name in $_devshell_new $_devshell_detailed
            set -l _ds_applied _devshell_applied_$_ds_name
            set -q $_ds_applied; and set -fx $_ds_name $$_ds_applied
        end
    end
    if test -x $_ds_steps[2]
        _DEVSHELL_UNATTENDED=hook-$fish_pid command $_ds_steps[2] --prj-root $_ds_steps[1] --mode leave
    else
        echo "devshell: the leave steps did not run, as their environment is no longer in the cache" >&2
    end
end

function _devshell_reapply
    set -l _ds_applied _devshell_applied_$argv[1]
    set -q $_ds_applied; and set -gx $argv[1] $$_ds_applied
end

function _devshell_remember_path
    contains -- $argv[2] $_devshell_left_paths; or set -ga _devshell_left_paths $argv
end

function _devshell_path_is_sound
    test "$_DEVSHELL_OWNER" != hook -o -z "$DEVSHELL_DIR"; or contains -- $DEVSHELL_DIR/bin $PATH; or return
    while set -q argv[1]
        not contains -- $argv[1] $PATH; or test $argv[2] = "$_devshell_applied_PATH"; or return
        set -e argv[1..3]
    end
    return 0
end

function _devshell_mend
    if begin; set -q _devshell_left[1]; and not _devshell_none_came_back; end
        or begin; test "$PATH" != "$_devshell_path"; and not _devshell_path_is_sound $_devshell_left_paths; end
        _devshell_repair mend $_devshell_left_paths; or set -eg _devshell_left
    end
end

function _devshell_depart
    set -q _devshell_leave_steps; and _devshell_run_leave_steps
    set -q _devshell_aliases[1]; and _devshell_drop_aliases
    set -q _devshell_completed; and _devshell_drop_completions
    return 0
end

function _devshell_leave
    set -eg _devshell_pending
    test -n "$_DEVSHELL_ROOT"; or return 0
    _devshell_depart
    test -z "$DEVSHELL_DIR" -o -z "$_devshell_applied_PATH"
    or _devshell_remember_path $DEVSHELL_DIR/bin "$_devshell_applied_PATH" "$_devshell_original_PATH"
    set -a argv leave
    _devshell_unload $argv[1]
end

function _devshell_put_first -a _ds_name
    _devshell_join_folders "$argv[2]:$$_ds_name"
    _devshell_put $_ds_name $_ds_list
end

function _devshell_arrive
    set -q _devshell_aliases[1]; and _devshell_drop_aliases
    set -q _devshell_pending[1]; or return 0
    eval $_devshell_pending
    set -eg _devshell_pending
end

function _devshell_carry_secrets
    for _ds_word in (string split -n ' ' -- $_DEVSHELL_SECRETS)
        set -l _ds_name (string match -r '^\w+' -- $_ds_word)
        set -g _ds_carried "$_ds_carried"\x1f"$_ds_word $$_ds_name"
    end
end

function _devshell_resume
    set -eg _DEVSHELL_ENTERING
    if test "$_DEVSHELL_OWNER" = hook
        _devshell_leave restart
        return
    end
    set -l _ds_callers "$_ds_root"
    set -g _ds_root $_DEVSHELL_ROOT
    set -g _ds_no_motd 1
    _devshell_repair resume
    set -eg _ds_dotenv _ds_no_motd
    set -g _ds_root $_ds_callers
end
