# Applies an environment and takes it back. src/shell/bash/runtime.bash describes the functions and their records.
# Fish functions do not see their caller's locals, so results travel in the globals _ds_state, _ds_current and _ds_value.

# A command substitution would split at newlines and drop the last ones.
function _devshell_rest
    string match -rq '(?s)^.(?<_ds_rest>.*)\z' -- $argv[1]
    set -g _ds_current "$_ds_rest"
end

function _devshell_get
    if set -qx $argv[1]
        set -g _ds_state "=$$argv[1]"
    else if set -q $argv[1][1]
        set -g _ds_state "~$$argv[1]"
    else
        set -g _ds_state -
    end
end

function _devshell_get_value
    set -g _ds_current ''
    set -qx $argv[1]; and set -g _ds_current "$$argv[1]"
end

function _devshell_remember
    set -q _DEVSHELL_$argv[1]_OLD; and return
    _devshell_get $argv[1]
    set -gx _DEVSHELL_$argv[1]_OLD $_ds_state
    set -gx _DEVSHELL_VARS "$_DEVSHELL_VARS $argv[1]"
end

function _devshell_is_reserved
    contains -- $argv[1] _ argv PWD SHLVL FISH_VERSION fish_kill_signal fish_killring fish_pid history hostname \
        pipestatus status status_generation umask version; or return 1
    echo "devshell: fish does not let $argv[1] be changed" >&2
    return 0
end

function _devshell_set
    _devshell_is_reserved $argv[1]; and return
    _devshell_remember $argv[1]
    set -gx $argv[1] $argv[2]
    # Read back, as fish rewrites the empty entries of PATH.
    set -gx _DEVSHELL_$argv[1]_NEW "=$$argv[1]"
end

function _devshell_unset
    _devshell_is_reserved $argv[1]; and return
    _devshell_remember $argv[1]
    set -gx _DEVSHELL_$argv[1]_NEW -
    set -eg $argv[1]
    # A universal variable belongs to every terminal: hide it instead of erasing it.
    set -qU $argv[1]; and set -gu $argv[1]
end

function _devshell_mark
    set -gx _DEVSHELL_$argv[1]_SEP $argv[2]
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

# Splits a colon list into _ds_entries. A path variable does that by itself, and joins again inside quotes.
function _devshell_split
    set -g --path _ds_entries $argv[1]
end

function _devshell_add_folders
    _devshell_expand $argv[3..]
    _devshell_split $_ds_value
    set -l _ds_added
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
        set -a _ds_added $_ds_entry
    end
    _devshell_get_value $argv[1]
    _devshell_split $_ds_current
    if test $argv[2] = prefix
        set -p _ds_entries $_ds_added
    else
        set -a _ds_entries $_ds_added
    end
    set -l --path _ds_list
    for _ds_entry in $_ds_entries
        contains -- $_ds_entry '' $_ds_list; or set -a _ds_list $_ds_entry
    end
    set -q _ds_list[1]; or return 0
    _devshell_set $argv[1] "$_ds_list"
    _devshell_mark $argv[1] folders
end

function _devshell_add_text
    _devshell_expand $argv[4..]
    test -n "$_ds_value"; or return 0
    _devshell_get_value $argv[1]
    if test -z "$_ds_current"
        _devshell_set $argv[1] $_ds_value
    else if test $argv[2] = prefix
        _devshell_set $argv[1] "$_ds_value$argv[3]$_ds_current"
    else
        _devshell_set $argv[1] "$_ds_current$argv[3]$_ds_value"
    end
    _devshell_mark $argv[1] "=$argv[3]"
end

function _devshell_begin
    set -gx _DEVSHELL_ROOT $_ds_root
    set -gx _DEVSHELL_ID $argv[1]
    set -gx _DEVSHELL_OWNER $argv[2]
end

function _devshell_drop_inherited
    test "$PRJ_DATA_DIR" != "$PRJ_ROOT/.data"; or _devshell_unset PRJ_DATA_DIR
end

function _devshell_motd
    contains -- "$DEVSHELL_NO_MOTD" '' 0; and test -z "$_ds_no_motd"; or return 0
    set -l _ds_fits
    while test "$argv[1]" != --
        test -n "$_ds_fits"; or set -g _ds_menu $argv[2]
        test "0$COLUMNS" -lt $argv[1]; or set _ds_fits 1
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

# Arguments: the name, then its old, applied and current state.
function _devshell_subtract
    set -l _ds_before ''
    if string match -q '=*' -- $argv[2]
        _devshell_rest $argv[2]
        set _ds_before $_ds_current
    end
    _devshell_rest $argv[3]
    set -l _ds_ours $_ds_current
    _devshell_rest $argv[4]
    set -l _ds_now $_ds_current
    set -l _ds_kind _DEVSHELL_$argv[1]_SEP
    switch "$$_ds_kind:$argv[1]"
        case '=*'
            _devshell_rest "$$_ds_kind"
            set -l _ds_parts $_ds_ours
            test -n "$_ds_before"; or set _ds_parts "$_ds_ours$_ds_current" "$_ds_current$_ds_ours"
            for _ds_part in $_ds_parts
                set -l _ds_pattern (string escape --style=regex -- $_ds_part | string collect)
                string match -rq -- "(?s)^(?<_ds_head>.*?)$_ds_pattern(?<_ds_tail>.*)\z" $_ds_now; or continue
                set -gx $argv[1] "$_ds_head$_ds_before$_ds_tail"
                break
            end
        case 'folders:*' '*PATH' '*_DIRS'
            set -l --path _ds_had $_ds_before
            set -l --path _ds_left $_ds_ours
            set -l --path _ds_list
            _devshell_split $_ds_now
            for _ds_entry in $_ds_entries
                if contains -- $_ds_entry $_ds_had; or not contains -- $_ds_entry $_ds_left
                    set -a _ds_list $_ds_entry
                end
            end
            for _ds_entry in $_ds_had
                contains -- $_ds_entry '' $_ds_left $_ds_list; or set -a _ds_list $_ds_entry
            end
            if set -q _ds_list[1]; or test $argv[2] != -
                set -gx $argv[1] "$_ds_list"
            else
                set -eg $argv[1]
            end
    end
end

function _devshell_unload
    for _ds_name in (string split -n ' ' -- "$_DEVSHELL_VARS")
        set -l _ds_record _DEVSHELL_$_ds_name{_OLD,_NEW,_SEP}
        set -l _ds_old "$$_ds_record[1]"
        set -l _ds_new "$$_ds_record[2]"
        _devshell_get $_ds_name
        if test "$_ds_state" != "$_ds_new"
            if string match -q '=*' -- $_ds_state; and string match -q '=*' -- $_ds_new
                _devshell_subtract $_ds_name $_ds_old $_ds_new $_ds_state
            end
        else
            _devshell_rest "$_ds_old"
            switch $_ds_old
                case '=*'
                    set -gx $_ds_name $_ds_current
                case '~*'
                    set -gu $_ds_name $_ds_current
                case '*'
                    set -eg $_ds_name
            end
        end
        set -eg $_ds_record
    end
    set -eg _DEVSHELL_VARS _DEVSHELL_ROOT _DEVSHELL_ID _DEVSHELL_OWNER
end
