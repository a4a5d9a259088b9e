# Bash completion for mrbsd, mrbsctl, mrbs-lab and mrbs-bench. It asks the programs, so it is never out of date.

# The daemon's and the network's settings are the rows with a dot in their name.
_mrbs_settings() {
    mrbsctl reference 2>/dev/null | sed -n 's/^| .\([a-z]*\.[a-z_]*\). .*/\1=/p'
}

_mrbs() {
    local program=$1 current=$2 previous=$3 command=() words=
    if [[ ${program##*/} == mrbsctl || ${program##*/} == mrbs-bench ]] && ((COMP_CWORD > 1)); then
        command=("${COMP_WORDS[1]}")
    fi
    local help
    help=$("$program" "${command[@]}" --help 2>/dev/null)

    if [[ $previous == --set ]]; then
        words=$(_mrbs_settings)
        compopt -o nospace 2>/dev/null
    elif [[ $current == -* ]]; then
        words=$(grep -oE -- '--[a-z][a-z-]+' <<<"$help" | sort -u)
    elif [[ $previous == --* ]]; then
        words=$(sed -nE "s/^ +$previous ([^ ]+\|[^ ]+).*/\1/p" <<<"$help" | tr '|' ' ')
    elif ((COMP_CWORD == 1)); then
        words=$(sed -nE 's/^  ([a-z][a-z-]*) .*/\1/p' <<<"$help")
    elif ((COMP_CWORD == 2)); then
        words=$(sed -nE "s/^(Usage:)? +[^ ]+ ${command[*]} \[?([a-z][a-z|-]*).*/\2/p" <<<"$help" | tr '|' ' ')
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -o default -F _mrbs mrbsd mrbsctl mrbs-lab mrbs-bench
