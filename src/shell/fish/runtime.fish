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

# A list that is marked --path splits at colons by itself, and joins again inside quotes.
function _devshell_join_folders
    set -g _ds_list $argv[1]
    # Most lists have no empty or repeated entry, which one match tells.
    string match -qr '::|:([^:]+):(?:[^:]+:)*?\1:' -- ":$_ds_list:"; or return 0
    set -l --path _ds_entries $_ds_list
    set -l --path _ds_folders
    for _ds_entry in $_ds_entries
        contains -- $_ds_entry '' $_ds_folders; or set -a _ds_folders $_ds_entry
    end
    set _ds_list "$_ds_folders"
end

# Makes $argv[1] one of the detailed variables, and fails if this is the first change to it.
function _devshell_detail
    set -q _devshell_kind_$argv[1]; and return
    set -ga _devshell_detailed $argv[1]
    set -g _devshell_kind_$argv[1] ''
    set -q _devshell_applied_$argv[1]; and set -eg _devshell_new[(contains -i -- $argv[1] $_devshell_new)]
end

function _devshell_change -a _ds_name _ds_kind
    if contains -- $_ds_name $_devshell_reserved
        echo "devshell: fish does not let $_ds_name be changed" >&2
        return 0
    end
    if _devshell_detail $_ds_name
    else if set -qx $_ds_name
        set -g _devshell_original_$_ds_name $$_ds_name
    else if set -q $_ds_name[1][1]
        set -g _devshell_original_$_ds_name $$_ds_name
        set -g _devshell_unexported_$_ds_name
    end
    set -g _devshell_kind_$_ds_name "$_ds_kind"
    if set -q argv[3]
        set -gx $_ds_name $argv[3]
        # Read back, as fish rewrites the empty entries of PATH.
        set -g _devshell_applied_$_ds_name $$_ds_name
    else
        set -eg $_ds_name _devshell_applied_$_ds_name
        # A universal variable belongs to every terminal: hide it instead of erasing it.
        set -qU $_ds_name; and set -gu $_ds_name
    end
    return 0
end

function _devshell_set
    _devshell_change $argv[1] "$argv[3]" $argv[2]
end

function _devshell_set_all
    set -l _ds_new
    set -l _ds_words
    while set -q argv[1]
        if set -q $argv[1]; or set -q _devshell_kind_$argv[1]; or test $argv[1] = CDPATH
            set -ga _devshell_new $_ds_new
            set _ds_new
            _devshell_set $argv[1..3]
        else
            set -gx $argv[1..2]
            set -g _devshell_applied_$argv[1] $argv[2]
            set -a _ds_new $argv[1]
            set -a _ds_words $argv[1]:$argv[3]
        end
        set -e argv[1..3]
    end
    set -ga _devshell_new $_ds_new
    set -g _devshell_words "$_devshell_words $_ds_words"
end

function _devshell_default
    if set -qx $argv[1]; and test -n "$$argv[1]"
        _devshell_set $argv[3] "$$argv[1]"
    else
        $argv[2..]
    end
end

function _devshell_unset
    _devshell_change $argv[1] unset=
end

function _devshell_read_password -a _ds_name
    set -l _ds_file "$$_ds_name"
    if string match -q '/*' -- $_ds_file; and test -f $_ds_file -a -r $_ds_file
        read -g _ds_current <$_ds_file
    else
        _devshell_seal
        set -g _ds_current "$($DEVSHELL_DIR/.devshell/self services password $_ds_name)"
    end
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
            case '<'
                _devshell_read_password $argv[2]
                set _ds_used 3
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
    set -l --path _ds_lists $_ds_added
    if set -qx $_ds_name
        if test $_ds_side = prefix; set -a _ds_lists "$$_ds_name"; else; set -p _ds_lists "$$_ds_name"; end
    end
    _devshell_join_folders "$_ds_lists"
    test -z "$_ds_list"; or _devshell_change $_ds_name folders $_ds_list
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
    if test -z "$_ds_current"
    else if test $_ds_side = prefix
        set _ds_value "$_ds_value$_ds_separator$_ds_current"
    else
        set _ds_value "$_ds_current$_ds_separator$_ds_value"
    end
    set -l _ds_kind _devshell_kind_$_ds_name
    if set -q _devshell_applied_$_ds_name; and not string match -qr '^(text=|folders)' -- "$$_ds_kind"
        _devshell_change $_ds_name '' $_ds_value
    else
        _devshell_change $_ds_name "text=$_ds_separator" $_ds_value
    end
end

function _devshell_drop
    for _ds_dropped in $argv
        not set -q $_ds_dropped; or _devshell_unset $_ds_dropped
    end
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
