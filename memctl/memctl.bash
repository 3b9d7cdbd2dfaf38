# shellcheck shell=bash
# Completion for memctl. Commands, options, states and levels are read from its --help, so they cannot fall
# behind. It needs nothing from the bash-completion package.

_memctl_pids() {
    local folder
    for folder in /proc/[0-9]*; do echo "${folder#/proc/}"; done
}

_memctl_processes() { # CURRENT-WORD
    if [[ $1 == [0-9]* ]]; then
        _memctl_pids
    else
        systemctl list-units --plain --no-legend --state=running --type=service,scope 2>/dev/null | cut -d' ' -f1
    fi
}

_memctl_names() { # MEMCTL COMMAND: the upper-case words that follow a number in its help
    "$1" "$2" --help | sed -n '/^ *-\{0,1\}[0-9]/p' | grep -oE '[A-Z][A-Z_]+'
}

_memctl_words() { # MEMCTL CURRENT-WORD PREVIOUS-WORD [COMMAND [OPERAND]...]
    local memctl=$1 current=$2 previous=$3 command=${4-} position=$(($# - 2))

    case $previous in
        --state) _memctl_names "$memctl" state; return ;;
        --sort) "$memctl" procrank --help | sed -n '1s/.*--sort \(.*\)]/\1/p' | tr '|' ' '; return ;;
        --source) echo sway x11 gnome; return ;;
        --user) compgen -u; return ;;
        --why | --score | --interval | --duration | --count | --cache-delay | --hours) return ;;
    esac
    if [[ $current == -* ]]; then
        echo --help
        "$memctl" ${command:+"$command"} --help 2>/dev/null | sed '/^Example/,$d' | grep -oE -- '--[a-z][a-z-]*'
        return
    fi
    case $command:$position:${5-} in
        :*) "$memctl" --help | sed -n '/^Example/q; s/^  \([a-z][a-z-]*\) .*/\1/p' ;;
        state:2:* | trim:2:* | inhibit:2:* | wss:2:*) _memctl_processes "$current" ;;
        state:3:* | trim:3:*) _memctl_names "$memctl" "$command" ;;
        meminfo:2:* | showmap:2:* | memory-limiter:3:manual) _memctl_pids ;;
        kills:2:*) "$memctl" kills --json 2>/dev/null | grep -oE '[{,]"pid":[0-9]+' | cut -d: -f2 ;;
        memory-limiter:2:*) echo status ignore manual ;;
        memory-limiter:3:ignore) echo all none ;;
        memory-limiter:4:manual) echo max none ;;
    esac
}

_memctl() {
    local current=$2 previous=$3 operands=() word i

    COMPREPLY=()
    for ((i = 1; i < COMP_CWORD; i++)); do
        case ${COMP_WORDS[i]} in
            --)
                if ((i + 1 == COMP_CWORD)); then
                    mapfile -t COMPREPLY < <(compgen -c -- "$current")
                else
                    compopt -o default 2>/dev/null
                fi
                return 0 ;;
            --state | --user | --why | --score | --interval | --count) ((i++)) ;;
            -*) ;;
            *) operands+=("${COMP_WORDS[i]}") ;;
        esac
    done
    if [[ $previous == -o || $previous == --output || (${operands[0]-} =~ ^(import|report)$ && $current != -*) ]]; then
        compopt -o default 2>/dev/null
        return 0
    fi

    # Not compgen -W, which would expand what is in a unit's name.
    while read -r word; do
        if [[ $word && $word == "$current"* ]]; then COMPREPLY+=("$word"); fi
    done < <(_memctl_words "$1" "$current" "$previous" "${operands[@]}" | tr ' ' '\n')
}

complete -F _memctl memctl
