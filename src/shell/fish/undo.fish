# Remembers what a project changes, and takes it back. src/shell/bash/record.bash and undo.bash describe the functions.
# A list that is marked --path splits at colons by itself, and joins again inside quotes.

function _devshell_join_folders -a _ds_side _ds_added _ds_before
    set -g _ds_list "$_ds_added:$_ds_before"
    test $_ds_side = prefix; or set _ds_list "$_ds_before:$_ds_added"
    # Most lists have no empty or repeated entry, which one match tells.
    string match -qr '::|:([^:]+):(?:[^:]+:)*?\1:' -- ":$_ds_list:"; or return 0
    set -l --path _ds_entries $_ds_list
    set -l --path _ds_folders
    for _ds_entry in $_ds_entries
        contains -- $_ds_entry '' $_ds_folders; or set -a _ds_folders $_ds_entry
    end
    set _ds_list "$_ds_folders"
end

# Splits $argv[1] at the first $argv[2], into _ds_head and _ds_tail.
function _devshell_split_around
    # The dot keeps a last newline from being dropped, and {0} takes it out again.
    set -l _ds_pattern (string escape --style=regex -- "$argv[2]." | string collect)
    string match -rq -- "(?s)^(?<_ds_before>.*?)$_ds_pattern""{0}(?<_ds_after>.*)\z" $argv[1]; or return
    set -g _ds_head "$_ds_before"
    set -g _ds_tail "$_ds_after"
end

# Command substitutions are slow, so this works on whole lists. _ds_blanks has an empty item for each character that
# counts, and _ds_digits has the character where it is a letter or a digit. "[" stands for the others.
function _devshell_checksum
    set -g _ds_sum 1
    string match -rqa '(?<_ds_blanks>)(?:(?<_ds_digits>[0-9A-Za-z])|[\x01-\x7f])' -- $argv[1]; or return 0
    set -l _ds_codes (printf '%d\n' "'"$_ds_digits[1..512]'[')
    set -l _ds_terms (string replace -r '.+' '*63+$0-48+19*floor($0/64)-58*floor($0/96))%65536' $_ds_codes)
    set _ds_blanks $_ds_blanks[1..512]
    # The sum is one expression for each piece, as `math` allows only so many brackets.
    while set -q _ds_terms[1]
        set _ds_sum (math '('$_ds_blanks[1..32] $_ds_sum $_ds_terms[1..32])
        set -e _ds_blanks[1..32] _ds_terms[1..32]
    end
    return 0
end

# Puts the word in _ds_word.
function _devshell_word
    string match -qr '[% \n\\\\]' -- $argv[3]; and set argv[3] (string escape --style=url -- $argv[3])
    set -g _ds_word " $argv[1]:$argv[2]=$argv[3]"
end

function _devshell_mark
    set -g _devshell_kind_$argv[1] $argv[2]
    set -g _devshell_separator_$argv[1] "$argv[3]"
end

function _devshell_forget
    set -eg _devshell_{applied,original,unexported,kind,separator}_$_devshell_names _devshell_names _devshell_known
end

function _devshell_recognise -a _ds_name _ds_wanted
    set -eg _devshell_{applied,kind}_$_ds_name
    test "$_ds_wanted" != unset; or return 0
    if set -qx $_ds_name
        set -l --path _ds_entries
        string match -qr 'PATH$|_DIRS$' -- $_ds_name; and set _ds_entries "$$_ds_name"
        for _ds_entry in "$$_ds_name" $_ds_entries
            _devshell_checksum $_ds_entry
            test "$_ds_sum" = "$_ds_wanted"; and set -g _devshell_applied_$_ds_name $_ds_entry; and return
        end
    end
    _devshell_mark $_ds_name replaced
end

function _devshell_replay -a _ds_name _ds_field _ds_given
    set -l _ds_applied _devshell_applied_$_ds_name
    switch $_ds_field
        case original
            set -g _devshell_original_$_ds_name $_ds_given
            set -g $_ds_applied $_ds_given
        case sum
            _devshell_recognise $_ds_name $_ds_given
        case separator
            _devshell_mark $_ds_name text $_ds_given
        case head tail
            test $_ds_field = head; and set -g $_ds_applied "$_ds_given$$_ds_applied"
            test $_ds_field = tail; and set -g $_ds_applied "$$_ds_applied$_ds_given"
            set -q _devshell_kind_$_ds_name; or _devshell_mark $_ds_name folders
        case prefix suffix
            _devshell_join_folders $_ds_field $_ds_given "$$_ds_applied"
            set -g $_ds_applied $_ds_list
            _devshell_mark $_ds_name folders
    end
end

function _devshell_read_old_records
    for _ds_name in (string split -n ' ' -- $_DEVSHELL_VARS)
        set -l _ds_record _DEVSHELL_$_ds_name{_OLD,_NEW,_SEP}
        set -ga _devshell_names $_ds_name
        _devshell_rest "$$_ds_record[1]"
        contains -- "$$_ds_record[1]" '' -; or set -g _devshell_original_$_ds_name $_ds_current
        string match -q '~*' -- "$$_ds_record[1]"; and set -g _devshell_unexported_$_ds_name
        _devshell_rest "$$_ds_record[2]"
        contains -- "$$_ds_record[2]" '' -; or set -g _devshell_applied_$_ds_name $_ds_current
        _devshell_rest "$$_ds_record[3]"
        test "$$_ds_record[3]" = folders; and _devshell_mark $_ds_name folders
        string match -q '=*' -- "$$_ds_record[3]"; and _devshell_mark $_ds_name text $_ds_current
    end
end

function _devshell_read_record
    test "$_devshell_known" != "$_DEVSHELL_ROOT $_DEVSHELL_OWNER"; or return 0
    _devshell_forget
    set -g _devshell_known "$_DEVSHELL_ROOT $_DEVSHELL_OWNER"
    test -n "$_DEVSHELL_UNDO$_DEVSHELL_VARS"; or return 0
    for _ds_word in (string split -n ' ' -- "$_DEVSHELL_UNDO")
        string match -rq '(?s)^(?<_ds_name>\w+):(?<_ds_field>\w+)=(?<_ds_given>.*)\z' -- $_ds_word; or continue
        string match -q '*%*' -- "$_ds_given"; and printf %b (string replace -a % '\\x' -- $_ds_given) | read -z _ds_given
        contains -- $_ds_name $_devshell_names; or set -ga _devshell_names $_ds_name
        _devshell_replay $_ds_name $_ds_field "$_ds_given"
    end
    set -q _DEVSHELL_VARS; and _devshell_read_old_records
    return 0
end

function _devshell_subtract_folders -a _ds_name
    set -l --path _ds_now "$$_ds_name"
    set -l --path _ds_ours $argv[2]
    set -l --path _ds_kept
    test -z "$argv[3]"; or set _ds_kept $argv[3]
    set -l --path _ds_had "$argv[4]"
    set -l --path _ds_folders
    for _ds_entry in $_ds_now
        if contains -- $_ds_entry $_ds_had $_ds_kept; or not contains -- $_ds_entry $_ds_ours
            set -a _ds_folders $_ds_entry
        end
    end
    for _ds_entry in $_ds_had
        contains -- $_ds_entry '' $_ds_ours $_ds_folders; or set -a _ds_folders $_ds_entry
    end
    if test -n "$_ds_folders"; or set -q argv[4]
        set -gx $_ds_name "$_ds_folders"
    else
        set -eg $_ds_name
    end
end

function _devshell_subtract_text -a _ds_name _ds_ours _ds_separator _ds_before
    test -n "$_ds_before"; or set _ds_ours "$_ds_ours$_ds_separator" "$_ds_separator$_ds_ours"
    for _ds_part in $_ds_ours
        _devshell_split_around "$$_ds_name" $_ds_part; or continue
        set -gx $_ds_name "$_ds_head$_ds_before$_ds_tail"
        break
    end
end

function _devshell_subtract -a _ds_name
    set -l _ds_record _devshell_{applied,original,kind,separator}_$_ds_name
    set -qx $_ds_name; and set -q $_ds_record[1]; or return 0
    set -q _ds_leaving; and _devshell_note_changed $_ds_name
    set -q _devshell_unexported_$_ds_name; and set -g $_ds_record[2] ''
    switch "$$_ds_record[3]:$_ds_name"
        case 'text:*'
            _devshell_subtract_text $_ds_name "$$_ds_record[1]" "$$_ds_record[4]" "$$_ds_record[2]"
        case 'folders:*' '*PATH' '*_DIRS'
            set -l _ds_before
            set -q $_ds_record[2]; and set _ds_before "$$_ds_record[2]"
            _devshell_subtract_folders $_ds_name "$$_ds_record[1]" '' $_ds_before
    end
end

function _devshell_holds_ours -a _ds_name
    set -l _ds_record _devshell_{applied,kind}_$_ds_name
    if set -q $_ds_record[1]
        set -qx $_ds_name; and test "x$$_ds_name" = "x$$_ds_record[1]"
    else
        not set -qx $_ds_name; and test "$$_ds_record[2]" != replaced
    end
end

function _devshell_unload
    _devshell_read_record
    set -l _ds_added
    for _ds_name in $_devshell_names
        set -l _ds_record _devshell_{applied,original}_$_ds_name
        # Most variables were new and are unchanged, which takes no call to see.
        if not set -q $_ds_record[2]; and test "x$$_ds_name" = "x$$_ds_record[1]"
            set -a _ds_added $_ds_name
        else if contains -- $_ds_name $_devshell_reserved
            continue
        else if not _devshell_holds_ours $_ds_name
            _devshell_subtract $_ds_name
        else if set -q _devshell_unexported_$_ds_name
            set -gu $_ds_name $$_ds_record[2]
        else
            set -gx $_ds_name $$_ds_record[2]
        end
    end
    set -q _DEVSHELL_VARS; and set -eg _DEVSHELL_(string split -n ' ' -- $_DEVSHELL_VARS){_OLD,_NEW,_SEP} _DEVSHELL_VARS
    set -eg $_ds_added _DEVSHELL_{UNDO,ROOT,ID,OWNER} 2>/dev/null
    _devshell_forget
    return 0
end

function _devshell_begin
    set -q _devshell_names[1]; and _devshell_forget
    set -g _devshell_known "$_ds_root $argv[2]"
    set -gx _DEVSHELL_ROOT $_ds_root
    set -gx _DEVSHELL_ID $argv[1]
    set -gx _DEVSHELL_OWNER $argv[2]
    set -gx _DEVSHELL_UNDO ''
end
