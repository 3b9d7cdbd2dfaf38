"""The tables of switching among apps, and of what the killers cost."""
from typing import Iterator

from .results import Results
from .words import SHAPES, name, provenance, spread, table

SWITCHING = {"restarts": "Restarts, of 40", "median_ms": "Median return, ms", "p90_ms": "90th percentile, ms",
             "frozen_ms": "Frozen ms", "written_mib": "MiB written", "cpu_ms": "CPU ms",
             "kernel_kills": "Kernel kills"}
MEASURES = {
    "wakeups_per_min": "Wake-ups a minute, idle",
    "private_dirty_kib": "Private dirty KiB, idle",
    "choice_100_usec": "µs to choose among 100 processes",
    "choice_1000_usec": "µs to choose among 1,000",
    "choice_100_equal_usec": "µs to choose among 100 of one score",
    "choice_1000_equal_usec": "µs to choose among 1,000 of one score",
    "thaw_usec": "µs to thaw",
    "focus_usec": "µs from a change of focus to the thaw",
    "sample_usec": "µs of CPU for a sample of ten apps for procstats",
    "procrank_1000_usec": "µs to rank 1,000 processes by memory",
}


def sections(r: Results) -> Iterator[str]:
    if r.switching:
        yield "## Switching among apps\n"
        yield provenance(r.origins["switching"], map(len, r.switching.values()))
        yield table(["Apps", "Contender", "Runs", *SWITCHING.values()],
                    [[SHAPES[shape], name(contender), len(runs),
                      *(spread([run[key] for run in runs], 0) for key in SWITCHING)]
                     for (shape, contender), runs in r.switching.items()])
    if r.figures:
        yield "## Cost\n"
        yield provenance(r.origins["cost"], map(len, r.figures.values()))
        yield table(["Measure", "Of", "Result"],
                    [[heading, contender, spread(values, 0)] for measure, heading in MEASURES.items()
                     for (each, contender), values in r.figures.items() if each == measure])
