# Bash completion for otolith. The words come from `otolith complete`, and else are file names.
# shellcheck shell=bash

_otolith() {
    local cur words cword offer
    _get_comp_words_by_ref -n =: cur words cword
    COMPREPLY=()
    while IFS= read -r offer; do
        # Bash replaces only what follows the last equals sign.
        [[ $cur == *=* ]] && offer=${offer#*=}
        COMPREPLY+=("$(printf %q "$offer")")
    done < <("${words[0]}" complete "${words[@]:1:cword-1}" "${cur//\\/}" 2>/dev/null | sort -u)
    [[ ${COMPREPLY[0]-} == *= ]] && compopt -o nospace
    return 0
}

complete -o default -F _otolith otolith
