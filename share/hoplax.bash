# Completion for hoplax. Commands and flags come from its own help, so they are always current.

_hoplax() {
    local word=${COMP_WORDS[COMP_CWORD]} command=("$1") help choices earlier
    help=$("$1" --help)
    for earlier in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        if [[ $earlier != -* && ${help#*Subcommands:} == *$'\n'"  $earlier "* ]]; then
            command+=("$earlier")
            help=$("${command[@]}" --help)
        fi
    done
    if [[ $word == -* ]]; then
        choices=$(sed -n 's/^  \(-.,\)\?\(--[a-z-]*\).*/\2/p' <<<"$help")
    elif [[ ${command[1]:-} == show ]]; then
        choices='ports queues circuits drops rules routes multicast streams neighbours hops clocks'
    else
        choices=$(sed -n '/^Subcommands:/,$s/^  \([a-z][a-z-]*\) .*/\1/p' <<<"$help")
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _hoplax hoplax
