"""The tables of switching among apps, and of what the killers cost."""
from typing import Iterator

from .results import Results
from .words import SHAPES, name, provenance, spread, table, tally

SWITCHING = {"restarts": "Restarts, of 40", "median_ms": "Median return, ms", "p90_ms": "90th percentile, ms",
             "frozen_ms": "Frozen ms", "written_mib": "MiB written", "cpu_ms": "CPU ms",
             "kernel_kills": "Kernel kills"}
MEASURES = {
    "wakeups_per_min": "Wake-ups a minute, idle",
    "private_dirty_kib": "Private dirty KiB, idle",
    "thaw_usec": "µs to thaw",
    "start_usec": "µs from a unit's first process to its score and limit",
    "thaw_beside_usec": "µs to thaw, with zram, beside",
    "focus_usec": "µs from a change of focus to the thaw",
    "sample_usec": "µs of CPU for a sample of ten apps for procstats",
    "procrank_1000_usec": "µs to rank 1,000 processes by memory",
}
CROWDS = {"crowd": ("siblings", (100, 1000, 10000)), "chain": ("processes in a chain", (100, 1000, 10000)),
          "scopes": ("cgroups", (40, 400, 4000))}
STEPS = {("choice", "lmkd"): "Choice", ("choice", "earlyoom"): "earlyoom's choice",
         ("signal", "lmkd"): "Verdict to signal", ("scan", "lmkd"): "Scan",
         ("candidates", "lmkd"): "`memctl candidates`"}


def sections(r: Results) -> Iterator[str]:
    if r.switching:
        yield "## Switching among apps\n"
        yield provenance(r.origins["switching"], map(len, r.switching.values()))
        yield table(["Apps", "Contender", "Runs", *SWITCHING.values(), "Rules"],
                    [[SHAPES[shape], name(contender), len(runs),
                      *(spread([run[key] for run in runs], 0) for key in SWITCHING),
                      tally(rule for run in runs for rule in run.get("rules", []))]
                     for (shape, contender), runs in r.switching.items()])
    if r.figures:
        yield "## Cost\n"
        yield provenance(r.origins["cost"], map(len, r.figures.values()))
        yield table(["Measure", "Of", "Result"],
                    [[heading, contender, spread(values, 0)] for measure, heading in MEASURES.items()
                     for (each, contender), values in r.figures.items() if each == measure])
    rows = [[f"{count:,} {label}", *(spread([usec / 1000 for usec in values], 1) for values in columns)]
            for shape, (label, counts) in CROWDS.items() for count in counts
            if all(columns := [r.figures.get((f"{step}_{shape}_{count}_usec", of), [])
                               for step, of in STEPS])]
    if rows:
        yield "### How the cost grows, in ms\n"
        yield table(["Among", *STEPS.values()], rows)
