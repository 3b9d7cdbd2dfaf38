# shellcheck shell=bash disable=SC2154
# The part of `guest` that serves --each: it saves the guest once it has booted, and starts every run from that
# state. That is as fresh as a boot, and far quicker. Sourced, not run.

# Adds to QEMU's options a monitor, and the serial port on which the job gets its arguments.
repeat_prepare() {
    mkfifo "$run"/{monitor,arguments}.{in,out}
    exec {monitor_in}<>"$run/monitor.in" {monitor_out}<>"$run/monitor.out" {arguments}<>"$run/arguments.in"
    options+=(-chardev "pipe,id=arguments,path=$run/arguments" -monitor "pipe:$run/monitor")
}

# Returns once the command is done, and fails if it printed an error.
monitor() {
    local line
    printf '%s\ninfo status\n' "$*" >&"$monitor_in"
    while read -rt 120 -u "$monitor_out" line; do
        case $line in
            Error*) echo "guest: $*: $line" >&2; return 1 ;;
            'VM status'*) return 0 ;;
        esac
    done
    return 1
}

# Prints the status of one run, or 125 if it did not finish.
repeat_once() { # ARGUMENTS
    local before status
    if ! kill -0 "$qemu" 2>/dev/null || ! monitor loadvm booted; then
        echo 125
        return
    fi
    before=$(wc -l <"$run/status")
    echo "$1" >&"$arguments"
    for ((SECONDS = 0; SECONDS < run_limit && $(wc -l <"$run/status") == before; )); do sleep 0.5; done
    status=$(tail -n +$((before + 1)) "$run/status" | tr -dc 0-9)
    echo "${status:-125}"
}

repeat_each() { # FILE
    local lines line status
    mapfile -t lines <"$1"
    monitor savevm booted
    for line in "${lines[@]}"; do
        status=$(repeat_once "$line")
        ((status == 0)) || printf '\nfailed with %d: %s\n' "$status" "$line"
    done
}
