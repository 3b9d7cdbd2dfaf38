"""The tables of the scenarios: seconds frozen beside apps lost."""
from typing import Iterator, Sequence

from .results import SCORED, UNSCORED, UNSCORED_HARMLESS, Results, Run
from .words import MISSING, name, provenance, shares, spread, table, tally, title

GROUPS = {"No scores: something has to die": UNSCORED, "No scores: nothing has to die": UNSCORED_HARMLESS,
          "With scores: something has to die": SCORED}
MISHAPS = {"killed": "foreground killed", "hung": "hung", "failed": "failed"}


def frozen(runs: Sequence[Run], ranges: bool = True) -> str:
    """The time is that of the runs which the foreground app survived; the others are counted."""
    times = [run.frozen for run in runs if not run.mishap]
    mishaps = shares((MISHAPS[run.mishap] for run in runs if run.mishap), len(runs))
    return ", ".join(([spread(times, 1, " s", ranges)] if times else []) + mishaps)


def lost(runs: Sequence[Run], unit: str = "", ranges: bool = True) -> str:
    counts = [len(run.killed) for run in runs if run.complete]
    return spread(counts, 0, unit, ranges) if counts else ""


def result(runs: Sequence[Run], ranges: bool = True) -> str:
    parts = [frozen(runs, ranges), lost(runs, " lost", ranges), "K" * any(run.kernel_kills for run in runs)]
    return ", ".join(filter(None, parts)) or MISSING


def rules(runs: Sequence[Run]) -> str:
    return tally(rule for run in runs for rule in run.rules)


def source(pairs: Sequence[Sequence[Run]]) -> str:
    return provenance((run.origin for runs in pairs for run in runs), (len(runs) for runs in pairs if runs))


def sections(r: Results) -> Iterator[str]:
    if not r.runs:
        return
    yield "## Scenarios\n"
    yield ("A result is the time that the foreground app was frozen, and the apps lost, the trouble among\n"
           "them. K marks a pair in which the kernel had to kill. The rules are those of lmkd's kills in\n"
           "all runs; a kill that has no rule shows its reason.\n")
    others = dict(r.runs)
    for heading, group in GROUPS.items():
        rivals = [each for each in r.rivals(group) if each not in ("memwarden", "lmkd-runaway")]
        scenarios = [each for each in group if any(r.of(rival, each) for rival in rivals)]
        if not scenarios:
            continue
        yield f"### {heading}\n"
        yield source([others.pop((rival, each), []) for rival in rivals for each in scenarios])
        counts = [[len(runs) for each in scenarios if (runs := r.of(rival, each))] for rival in rivals]
        yield table(["Scenario", *map(name, rivals), "Rules"],
                    [*([title(each), *(result(r.of(rival, each)) for rival in rivals),
                        rules(r.of("lmkd", each))] for each in scenarios),
                     ["Runs", *(spread(each, 0) for each in counts), ""]])
    if others:
        yield "### Other scenarios\n"
        yield source(list(others.values()))
        yield table(["Scenario", "Contender", "Runs", "Result", "Killed", "Rules"],
                    [[scenario, name(contender), len(runs), result(runs),
                      ", ".join(sorted({app for run in runs for app in run.killed})), rules(runs)]
                     for (contender, scenario), runs in others.items()])


def summary(r: Results) -> Iterator[str]:
    """For the README: the scenarios that both lmkd and earlyoom have run."""
    rows: list[list[str]] = []
    pairs: list[list[Run]] = []
    for heading, group in GROUPS.items():
        scenarios = [each for each in group if r.of("lmkd", each) and r.of("earlyoom", each)]
        if scenarios:
            rows.append([f"**{heading}**", "", "", "", ""])
        for each in scenarios:
            pair = r.of("lmkd", each), r.of("earlyoom", each)
            pairs += pair
            rows.append([title(each), *(text or MISSING for runs in pair
                                        for text in (frozen(runs, False), lost(runs, ranges=False)))])
    if rows:
        yield ("How long a foreground app was frozen, and how many apps were lost, the culprit among them.\n"
               + source(pairs))
        yield table(["Scenario", "Memwarden: frozen", "Apps lost", "earlyoom: frozen", "Apps lost"], rows)
