# Keeps a project's values on top of mise's; src/shell/bash/mise.bash says how.

function _devshell_lift
    test "$_devshell_lifted_from" = "$_DEVSHELL_ID"; or set -eg _devshell_lifted
    set -g _devshell_lifted_from "$_DEVSHELL_ID"
    _devshell_has_notes; or return 0
    for _ds_name in (string match -rv '^(?:MISE_|PATH$)' -- PATH $_devshell_new $_devshell_detailed)
        set -l _ds_record _devshell_{original,kind,unexported}_$_ds_name
        if set -q $_ds_record[3]; or string match -qr '^(text=|folders)' -- "$$_ds_record[2]"
            continue
        end
        _devshell_holds_ours $_ds_name; or continue
        set -ga _devshell_lifted $_ds_name
        if set -q $_ds_record[1]; set -gx $_ds_name $$_ds_record[1]; else; set -eg $_ds_name; end
    end
end

function _devshell_lower
    for _ds_name in $_devshell_lifted
        set -l _ds_record _devshell_{applied,original}_$_ds_name
        if test "x$$_ds_name" != "x$$_ds_record[2]"
            _devshell_detail $_ds_name
            if set -qx $_ds_name; set -g $_ds_record[2] $$_ds_name; else; set -eg $_ds_record[2]; end
            set -f _ds_adopted
        end
        if set -q $_ds_record[1]; set -gx $_ds_name $$_ds_record[1]; else; set -eg $_ds_name; end
    end
    set -eg _devshell_lifted
    not set -q _ds_adopted; or _devshell_seal
end

# Older versions of mise tie __mise_env_eval itself to the prompt. Each call of it defines the handler for cd anew.
function _devshell_wrap_mise
    functions -q __mise_env_eval; or return 0
    functions __mise_env_eval | string match -q '*_devshell_lift*'; and return 0
    functions -e _devshell_own_mise_hook
    functions -c __mise_env_eval _devshell_own_mise_hook
    set -l _ds_events
    functions -q __mise_env_eval_on_prompt; or set _ds_events --on-event fish_prompt
    function __mise_env_eval $_ds_events
        _devshell_lift
        _devshell_own_mise_hook $argv
        _devshell_lower
        _devshell_wrap_mise_cd
    end
    _devshell_wrap_mise_cd
end

function _devshell_wrap_mise_cd
    functions -q __mise_cd_hook; and test "$mise_fish_mode" != eval_after_arrow; or return 0
    function __mise_cd_hook --on-variable PWD
        __mise_env_eval
    end
end
