#compdef otolith
# Zsh completion for otolith. The words come from `otolith complete`, and else are file names.

local -a offers
offers=(${(f)"$(${words[1]} complete "${(@Q)words[2,CURRENT]}" 2>/dev/null)"})
if (( ${#offers} )); then
    compadd -S '' -- ${(M)offers:#*=}
    compadd -- ${offers:#*=}
else
    compset -P '*='
    _files
fi
