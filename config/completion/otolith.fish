# Fish completion for otolith. The words come from `otolith complete`, and else are file names.

function __otolith_offers
    set -l words (commandline -opc)
    set -l typed (commandline -ct)
    set -l offers ($words[1] complete $words[2..-1] "$typed" 2>/dev/null)
    if set -q offers[1]
        printf '%s\n' $offers
    else
        __fish_complete_path "$typed"
    end
end

complete -c otolith -f -a '(__otolith_offers)'
