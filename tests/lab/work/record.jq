# The JSON line of one run. $kernel and $earlyoom are their logs, $lmkd is from own-kills, and $apps names
# the apps by their uid. Any other victim goes by the name of its process.
def kill($by): {app: ($apps[.uid | tostring] // .name), process: .name, $by};

([$kernel | capture("Killed process \\d+ \\((?<name>.*)\\) total-vm.* UID:(?<uid>\\d+)"; "g") | kill("kernel")]
 # earlyoom repeats itself for a process that is slow to end.
 + ([$earlyoom | capture("sending SIG\\w+ to process (?<pid>\\d+) uid (?<uid>\\d+) \"(?<name>.*)\""; "g")]
    | unique_by(.pid) | map(kill("earlyoom")))
 + ($lmkd[0] | map(kill("lmkd") + {rule, reason, why, replayed}))) as $kills
| {$contender, $job, $swap, $neighbour, finished: ($outcome == "finished"), $outcome, $took_ms,
   also_died: ([$kills[].app] - ["job"] + [select($neighbour_lost) | $neighbour] | unique), $kills}
