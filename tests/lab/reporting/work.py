"""The tables of real work: whether a job finished, in what time, and what was killed by whom."""
from typing import Iterable, Iterator, Sequence

from .results import Cell, Results, Row, Trial
from .words import MISSING, provenance, shares, spread, table

JOBS = {"sort": "sort", "zstd": "zstd", "python": "Python", "make": "make -j with g++", "git": "git repack",
        "jvm": "JVM", "postgresql": "PostgreSQL", "chromium": "Chromium"}
SWAPS = {"none": "no swap", "zram": "zram", "disk": "slow disk"}
NEIGHBOURS = {"redis": "Beside an idle Redis", "leak": "Beside a leak"}
CONTENDERS = {"kernel": "No killer", "earlyoom": "earlyoom", "memwarden": "Memwarden"}


def in_order(found: Iterable[str], names: dict[str, str]) -> dict[str, str]:
    """Those found, with their names: the known ones first."""
    keys = dict.fromkeys(found)
    return {key: names.get(key, key) for key in names | keys if key in keys}


def trials(r: Results, cell: Cell, contender: str) -> list[Trial]:
    return r.work.get(cell, {}).get(contender, [])


def outcome(runs: Sequence[Trial], unit: str = "", ranges: bool = True) -> str:
    """The time is that of the runs which finished; the others are counted."""
    times = [run.seconds for run in runs if run.finished]
    mishaps = shares((run.outcome if run.outcome == "not run" else f"**{run.outcome}**"
                      for run in runs if not run.finished), len(runs))
    return ", ".join(([spread(times, 1, unit, ranges)] if times else []) + mishaps) or MISSING


def deaths(run: Trial) -> Iterable[str]:
    def describe(kill: Row) -> str:
        rule = kill.get("rule") or kill.get("reason")
        return f"{kill['app']} by {kill['by']}" + (f" (`{rule}`)" if rule else "")

    unexplained = set(run.also_died) - {kill["app"] for kill in run.kills}
    return dict.fromkeys([*map(describe, run.kills), *(f"{app} died" for app in sorted(unexplained))])


def source(r: Results) -> str:
    figures = [runs for cell in r.work.values() for runs in cell.values()]
    return provenance((run.origin for runs in figures for run in runs), map(len, figures))


def axes(r: Results) -> tuple[dict[str, str], dict[str, str], dict[str, str], dict[str, str]]:
    return (in_order((cell.job for cell in r.work), JOBS), in_order((cell.swap for cell in r.work), SWAPS),
            in_order((cell.neighbour for cell in r.work), NEIGHBOURS),
            in_order((each for cell in r.work.values() for each in cell), CONTENDERS))


def sections(r: Results) -> Iterator[str]:
    def result(runs: Sequence[Trial]) -> str:
        return "; ".join([outcome(runs, " s"),
                          *shares((each for run in runs for each in deaths(run)), len(runs))])

    if not r.work:
        return
    jobs, swaps, neighbours, contenders = axes(r)
    yield "## Real work\n"
    yield ("A result is the time that the job took, and then what was killed by whom, with lmkd's rule or\n"
           "else its reason. A job is late if it had not finished by its deadline.\n" + source(r))
    for neighbour, heading in neighbours.items():
        yield f"### {heading}\n"
        yield table(["Job", "Swap", *contenders.values()],
                    [[jobs[job], swaps[swap], *(result(trials(r, cell, each)) for each in contenders)]
                     for job in jobs for swap in swaps if (cell := Cell(job, swap, neighbour)) in r.work])


def summary(r: Results) -> Iterator[str]:
    """For the README: a row a job, with all kinds of swap in one cell."""
    def result(cell: Cell, contender: str) -> str:
        runs = trials(r, cell, contender)
        outlived = cell.neighbour == "leak" and any(run.finished and "leak" not in run.also_died
                                                    for run in runs)
        return outcome(runs, ranges=False) + "†" * any(run.bystanders for run in runs) + "‡" * outlived

    if not r.work:
        return
    jobs, swaps, neighbours, contenders = axes(r)
    heads = [f"{neighbour}: {contender}" if column == 0 else contender
             for neighbour in neighbours.values() for column, contender in enumerate(contenders.values())]
    body = table(["Job", *heads],
                 [[jobs[job], *(" / ".join(result(Cell(job, swap, neighbour), contender) for swap in swaps)
                                for neighbour in neighbours for contender in contenders)] for job in jobs])
    notes = {"†": "† Something other than the job or the leak died.\n", "‡": "‡ The leak lived on.\n",
             MISSING: f"A {MISSING} was not measured.\n"}
    yield (f"Seconds for real work that nearly does not fit, with {' / '.join(swaps.values())}.\n"
           + "".join(note for mark, note in notes.items() if mark in body) + source(r))
    yield body
