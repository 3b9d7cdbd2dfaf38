"""How names, figures and tables are written."""
from collections import Counter
from statistics import median
from typing import Iterable, Sequence

from .results import Origin

MISSING = "–"
NAMES = {"lmkd": "Memwarden lmkd", "lmkd-android": "lmkd, predict=false", "memwarden": "All three daemons",
         "lmkd-runaway": "lmkd, runaway_first=true", "earlyoom-tuned": "earlyoom, tuned",
         "memory-low": "MemoryLow= alone", "mglru": "MGLRU min_ttl", "kernel": "Kernel alone"}
SHAPES = {"zram": "26 apps, zram", "disk": "34 apps, zram with a disk", "programs": "18 real programs, zram"}


def name(contender: str) -> str:
    return NAMES.get(contender, contender)


def title(scenario: str) -> str:
    return scenario.removeprefix("unscored-")


def spread(values: Sequence[float], digits: int, unit: str = "", ranges: bool = True) -> str:
    low, usual, high = (f"{each:,.{digits}f}" for each in (min(values), median(values), max(values)))
    return f"{usual}{unit} ({low}–{high})" if ranges and low != high else f"{usual}{unit}"


def shares(words: Iterable[str], runs: int) -> list[str]:
    """Each word once, and in how many runs it occurred unless in all."""
    return [word if count == runs else f"{word} in {count} of {runs}"
            for word, count in Counter(words).items()]


def tally(words: Iterable[str]) -> str:
    return ", ".join(f"{word} ×{count}" for word, count in Counter(words).most_common())


def table(heads: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    return "".join("| " + " | ".join(map(str, row)) + " |\n" for row in (heads, ["---"] * len(heads), *rows))


def provenance(origins: Iterable[Origin], counts: Iterable[int]) -> str:
    """Says what a table's rows were measured on, given each row's origin and each figure's number of runs."""
    calls, runs = list(dict.fromkeys(origins)), sorted(set(counts))
    commits = dict.fromkeys(f"commit `{each.commit}`" if each.commit else "a commit that was not recorded"
                            for each in calls)
    many = f"{runs[0]} to {runs[-1]} runs" if runs[1:] else f"{runs[0]} runs" if runs[0] > 1 else "one run"
    text = f"Measured on {' and '.join(commits)}, with {many} for each figure"
    if (sittings := len({each.started for each in calls})) > 1:
        text += f", in {sittings} calls of `scripts/bench`"
    if (guests := max(each.guests for each in calls)) > 1:
        text += f", and up to {guests} guests at once"
    return text + ".\n"
