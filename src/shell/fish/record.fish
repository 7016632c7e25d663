# Remembers what a project changes. src/shell/bash/record.bash describes the functions and the notes.
# Here a name is either in _devshell_new or in _devshell_detailed. Fish copies a list whenever it reads or changes it,
# so no loop over many variables touches a long list.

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

function _devshell_has_notes
    test "$_devshell_known" = "$_DEVSHELL_ROOT $_DEVSHELL_OWNER"
end

function _devshell_seal
    set -l _ds_words
    for _ds_name in $_devshell_detailed
        set -l _ds_notes _devshell_{applied,original,unexported,kind}_$_ds_name
        if set -q $_ds_notes[2]; and not set -q $_ds_notes[3]
            if set -q $_ds_notes[1]; and test "x$$_ds_notes[1]" = "x$$_ds_notes[2]"
                set -a _ds_words $_ds_name:kept=
                continue
            end
            set -a _ds_words "$_ds_name:original=$$_ds_notes[2]"
        end
        switch "$$_ds_notes[4]"
            case folders
                set -a _ds_words "$_ds_name:folders=$$_ds_notes[1]"
            case 'text=*'
                string match -rq '(?s)^text=(?<_ds_separator>.*)\z' -- "$$_ds_notes[4]"
                set -a _ds_words "$_ds_name:text=$$_ds_notes[1]" "$_ds_name:separator=$_ds_separator"
            case ''
                if string match -qr '^\w*(PATH|_DIRS) [^:]*:' -- "$_ds_name $$_ds_notes[1]"
                    set -a _ds_words "$_ds_name:folders=$$_ds_notes[1]"
                else
                    _devshell_checksum "$$_ds_notes[1]"
                    set -a _ds_words $_ds_name:sum=$_ds_sum
                end
            case '*'
                set -a _ds_words "$_ds_name:$$_ds_notes[4]"
        end
    end
    # A command substitution starts a thread, and so costs more than all the rest. Few values need it.
    string match -qr '[% \n\\\\]' -- '' $_ds_words
    and set _ds_words (string escape --style=url -- $_ds_words | string replace -r '^(\w+)%3A(\w+)%3D' '$1:$2=')
    set -gx _DEVSHELL_UNDO "$_devshell_words $_ds_words"
end

function _devshell_forget
    set -eg _devshell_{applied,original,unexported,kind}_$_devshell_detailed _devshell_applied_$_devshell_new \
        _devshell_{new,detailed,words,known}
end

function _devshell_begin
    set -q _devshell_known; and _devshell_forget
    set -g _devshell_known "$_ds_root $argv[2]"
    set -gx _DEVSHELL_ROOT $_ds_root
    set -gx _DEVSHELL_ID $argv[1]
    set -gx _DEVSHELL_OWNER $argv[2]
    set -gx _DEVSHELL_UNDO ''
end
