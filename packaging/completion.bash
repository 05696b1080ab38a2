# Bash completion for gclamp and gclampd. Commands and options are read from --help.

_gclamp() {
    local word=${COMP_WORDS[COMP_CWORD]} words= program=("$1")
    if [[ $1 != *gclampd ]] && ((COMP_CWORD == 1)); then
        words="--help --version $("$1" --help | sed -n 's/^  \([a-z-]*\)  .*/\1/p')"
    elif [[ $word == -* ]]; then
        [[ $1 == *gclampd ]] || program+=("${COMP_WORDS[1]}")
        words="--help $("${program[@]}" --help 2>/dev/null |
            sed -n 's/^  \(-., \)\?\(--[a-z-]*\) .*/\2/p')"
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}

complete -o default -F _gclamp gclamp gclampd
