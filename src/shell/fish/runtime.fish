# Applies an environment. src/shell/bash/runtime.bash describes the functions.
# Fish functions do not see their caller's locals, so results travel in globals such as _ds_current and _ds_value.

set -g _devshell_reserved _ argv PWD SHLVL FISH_VERSION fish_kill_signal fish_killring fish_pid history hostname \
    pipestatus status status_generation umask version

# A command substitution would split at newlines and drop the last ones.
function _devshell_rest
    string match -rq '(?s)^.(?<_ds_rest>.*)\z' -- $argv[1]
    set -g _ds_current "$_ds_rest"
end

function _devshell_get_value
    set -g _ds_current ''
    set -qx $argv[1]; and set -g _ds_current "$$argv[1]"
end

function _devshell_is_summed
    set -qx $argv[1]; and not set -q _devshell_kind_$argv[1]; and string match -q -- "* $argv[1]:*" "$_DEVSHELL_UNDO"
end

# Arguments: a name, the words for the record, its kind or nothing, and its value unless it is removed.
function _devshell_change -a _ds_name _ds_change _ds_kind
    if contains -- $_ds_name $_devshell_reserved
        echo "devshell: fish does not let $_ds_name be changed" >&2
        return 0
    end
    if not contains -- $_ds_name $_devshell_names
        set -ga _devshell_names $_ds_name
        if set -qx $_ds_name
            set -g _devshell_original_$_ds_name $$_ds_name
        else if set -q $_ds_name[1][1]
            set -g _devshell_original_$_ds_name $$_ds_name
            set -g _devshell_unexported_$_ds_name
        end
    end
    if set -qx $_ds_name; and not string match -q -- "* $_ds_name:*" "$_DEVSHELL_UNDO"
        if set -q argv[4]; and test "x$argv[4]" = "x$$_ds_name"
            set _ds_change ''
        else
            _devshell_word $_ds_name original "$$_ds_name"
            set _ds_change "$_ds_word$_ds_change"
        end
    end
    set -gx _DEVSHELL_UNDO "$_DEVSHELL_UNDO$_ds_change"
    test -n "$_ds_kind"; and set -g _devshell_kind_$_ds_name $_ds_kind; or set -eg _devshell_kind_$_ds_name
    if set -q argv[4]
        set -gx $_ds_name $argv[4]
        # Read back, as fish rewrites the empty entries of PATH.
        set -g _devshell_applied_$_ds_name $$_ds_name
    else
        set -eg $_ds_name _devshell_applied_$_ds_name
        # A universal variable belongs to every terminal: hide it instead of erasing it.
        set -qU $_ds_name; and set -gu $_ds_name
    end
    return 0
end

function _devshell_set -a _ds_name _ds_given _ds_words
    _devshell_read_record
    if test -n "$_ds_words"
        _devshell_change $_ds_name $_ds_words '' $_ds_given
    else if set -qx $_ds_name; and test "x$_ds_given" = "x$$_ds_name"
        and not contains -- $_ds_name $_devshell_names
        _devshell_change $_ds_name '' '' $_ds_given
    else if not string match -qr '^\w*(PATH|_DIRS) [^:]*:' -- "$_ds_name $_ds_given"
        _devshell_checksum $_ds_given
        _devshell_change $_ds_name " $_ds_name:sum=$_ds_sum" '' $_ds_given
    else
        _devshell_get_value $_ds_name
        if test -n "$_ds_current"; and not _devshell_is_summed $_ds_name; and _devshell_split_around $_ds_given $_ds_current
            _devshell_word $_ds_name head "$_ds_head"
            set _ds_words $_ds_word
            _devshell_word $_ds_name tail "$_ds_tail"
        else
            set _ds_words " $_ds_name:sum=unset"
            _devshell_word $_ds_name head $_ds_given
        end
        _devshell_change $_ds_name "$_ds_words$_ds_word" folders $_ds_given
    end
end

function _devshell_set_all
    while set -q argv[1]
        if set -q $argv[1]; or contains -- $argv[1] $_devshell_names CDPATH; or test -z $argv[3]
            _devshell_set $argv[1..3]
        else
            set -gx $argv[1] $argv[2]
            set -g _devshell_applied_$argv[1] $argv[2]
            set -ga _devshell_names $argv[1]
            set -gx _DEVSHELL_UNDO "$_DEVSHELL_UNDO$argv[3]"
        end
        set -e argv[1..3]
    end
    return 0
end

function _devshell_default
    if set -qx $argv[1]; and test -n "$$argv[1]"
        _devshell_set $argv[2] "$$argv[1]"
    else
        _devshell_set_all $argv[2..4]
    end
end

function _devshell_unset
    _devshell_read_record
    _devshell_change $argv[1] " $argv[1]:sum=unset" ''
end

function _devshell_expand
    set -g _ds_value ''
    while set -q argv[1]
        set -l _ds_used 1
        switch $argv[1]
            case 't*'
                _devshell_rest $argv[1]
            case 'v*'
                _devshell_rest $argv[1]
                _devshell_get_value $_ds_current
            case r
                set -g _ds_current $_ds_root
            case 'c*'
                _devshell_rest $argv[1]
                test -n "$_ds_colour"; or set -g _ds_current ''
            case m
                set -g _ds_current $_ds_menu
            case '*'
                _devshell_get_value $argv[2]
                set -l _ds_has no
                if test -n "$_ds_current"; or begin; contains -- $argv[1] - +; and set -qx $argv[2]; end
                    set _ds_has yes
                end
                set _ds_used 3
                contains -- $argv[1]$_ds_has :-yes -yes :+no +no; and set _ds_used (math 3 + $argv[3])
                contains -- $argv[1] :+ +; and set -g _ds_current ''
        end
        set -g _ds_value "$_ds_value$_ds_current"
        set -e argv[1..$_ds_used]
    end
end

function _devshell_eval
    _devshell_expand $argv[2..]
    _devshell_set $argv[1] $_ds_value
end

function _devshell_add_list -a _ds_name _ds_side _ds_added
    set -l _ds_before
    set -qx $_ds_name; and set _ds_before "$$_ds_name"
    _devshell_join_folders $_ds_side $_ds_added "$_ds_before"
    test -n "$_ds_list"; or return 0
    if _devshell_is_summed $_ds_name
        _devshell_word $_ds_name prefix $_ds_list
        set _ds_word " $_ds_name:sum=unset$_ds_word"
    else
        _devshell_word $argv
    end
    _devshell_change $_ds_name $_ds_word folders $_ds_list
end

function _devshell_add_folders
    _devshell_expand $argv[3..]
    set -l --path _ds_entries $_ds_value
    set -l --path _ds_added
    for _ds_entry in $_ds_entries
        if test -n "$_ds_entry"; and not string match -q '/*' -- $_ds_entry
            string match -rq '(?s)^(?<_ds_base>.*?)/?\z' -- $_ds_root
            set _ds_entry "$_ds_entry/"
            while string match -rq '(?s)^(?<_ds_dots>\.\.?)/(?<_ds_below>.*)\z' -- $_ds_entry
                test $_ds_dots = ..; and string match -rq '(?s)^(?<_ds_base>.*)/' -- "$_ds_base"
                set _ds_entry "$_ds_below"
            end
            string match -rq '(?s)^(?<_ds_entry>.*)/\z' -- "$_ds_base/$_ds_entry"
        end
        test -z "$_ds_entry"; or set -a _ds_added $_ds_entry
    end
    _devshell_add_list $argv[1..2] "$_ds_added"
end

function _devshell_add_text -a _ds_name _ds_side _ds_separator
    _devshell_expand $argv[4..]
    test -n "$_ds_value"; or return 0
    _devshell_get_value $_ds_name
    set -l _ds_gap
    test -z "$_ds_current"; or set _ds_gap $_ds_separator
    set -l _ds_part head "$_ds_value$_ds_gap" "$_ds_value$_ds_gap$_ds_current"
    test $_ds_side = prefix; or set _ds_part tail "$_ds_gap$_ds_value" "$_ds_current$_ds_gap$_ds_value"
    if _devshell_is_summed $_ds_name
        _devshell_set $_ds_name $_ds_part[3]
        return
    end
    _devshell_word $_ds_name separator $_ds_separator
    set -l _ds_words $_ds_word
    _devshell_word $_ds_name $_ds_part[1..2]
    _devshell_change $_ds_name "$_ds_words$_ds_word" text $_ds_part[3]
    _devshell_mark $_ds_name text $_ds_separator
end

function _devshell_drop_inherited
    test "$PRJ_DATA_DIR" != "$PRJ_ROOT/.data"; or _devshell_unset PRJ_DATA_DIR
end

function _devshell_dotenv
    test -n "$_ds_dotenv"; or return 0
    set -g _ds_stages $argv
    eval "$_ds_dotenv"
end

function _devshell_skips_stage
    test $argv[1] -lt $_ds_stages[1] -o $argv[1] -gt $_ds_stages[2]
end

function _devshell_motd
    contains -- "$DEVSHELL_NO_MOTD" '' 0; and test -z "$_ds_no_motd"; or return 0
    set -l _ds_fits
    while test "$argv[1]" != --
        test -n "$_ds_fits"; or set -g _ds_menu $argv[2]
        test "0$COLUMNS" -lt $argv[1] 2>/dev/null; or set _ds_fits 1
        set -e argv[1..2]
    end
    set -g _ds_colour ''
    if test -n "$FORCE_COLOR"
        test "$FORCE_COLOR" = 0; or set _ds_colour 1
    else if test -z "$NO_COLOR"; and test "$TERM" != dumb; and test -t 2
        set _ds_colour 1
    end
    _devshell_expand $argv[2..]
    printf %s $_ds_value >&2
    return 0
end
