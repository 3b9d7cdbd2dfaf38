"""What Memwarden is meant to reach, and whether it did."""
import math
from typing import Callable, Iterator, Sequence

from .costs import CROWDS, STEPS
from .results import (FOLLOWED, SCORED, SCORED_HARMLESS, UNSCORED, UNSCORED_HARMLESS, Results, Run, Trial,
                      middle)
from .words import table, title

Target = tuple[str, float, float]  # met if its figure is at most its bound; missing data makes either NaN


def frozen_range(runs: Sequence[Run]) -> float:
    times = [run.frozen for run in runs if not run.mishap]
    return max(times) - min(times) if times else 0


def work_targets(r: Results) -> Iterator[Target]:
    def unharmed(runs: Sequence[Trial]) -> list[float]:
        return [run.seconds for run in runs if run.finished and not run.bystanders]

    idle = [(runs["memwarden"], runs["kernel"]) for cell, runs in r.work.items()
            if cell.neighbour != "leak" and "memwarden" in runs and unharmed(runs.get("kernel", []))]
    leaks = [run for cell, runs in r.work.items() if cell.neighbour == "leak"
             for run in runs.get("memwarden", [])]
    yield ("Real work that fits: runs in which the job or a neighbour was lost",
           sum(len(ours) - len(unharmed(ours)) for ours, _ in idle) if idle else math.nan, 0)
    yield ("Real work that fits and finished: its time over that with no killer, at worst",
           max((middle(unharmed(ours)) / middle(unharmed(alone)) for ours, alone in idle if unharmed(ours)),
               default=math.nan), 1.2)
    yield ("Real work beside a leak: runs in which more was lost than the leak, or it lived",
           sum(not run.finished or run.also_died != ["leak"] for run in leaks) if leaks else math.nan, 0)


def unscored_targets(r: Results) -> Iterator[Target]:
    for scenario in UNSCORED:
        bound = 3 if title(scenario) == "squeeze" else 1
        yield f"No scores: frozen s in {title(scenario)}", r.frozen("lmkd", scenario), bound
    for scenario in UNSCORED:
        widest = max(frozen_range(r.of(each, scenario)) for each in ("lmkd", "earlyoom"))
        yield (f"No scores: frozen s in {title(scenario)}, against earlyoom and the runs' range",
               r.frozen("lmkd", scenario), r.frozen("earlyoom", scenario) + widest)
    yield "No scores: bystanders lost, in any run", r.count("lmkd", UNSCORED, lambda run: run.bystanders), 0
    yield ("No scores: shortages that the culprit outlived, in any run",
           r.count("lmkd", UNSCORED, lambda run: "trouble" not in run.killed), 0)
    yield ("No scores: kills where nothing has to die, in any run",
           r.count("lmkd", UNSCORED_HARMLESS[:-1], lambda run: len(run.killed)), 0)
    yield ("No scores: other apps lost to the thrasher, in any run",
           r.count("lmkd", UNSCORED_HARMLESS[-1:], lambda run: run.bystanders), 0)


def scored_targets(r: Results) -> Iterator[Target]:
    def in_any_run(of: Callable[[Run], float]) -> float:
        scenarios = {scenario for contender, scenario in r.runs if contender == "lmkd"}
        return r.count("lmkd", [*scenarios.union(UNSCORED, SCORED) - {"follow-leak-focused"}], of)

    yield "With scores: frozen s over the five shortages", r.frozen("lmkd", *SCORED), 0.5
    yield "With scores: apps lost over the five shortages", r.lost("lmkd", *SCORED), 18
    yield "With scores: frozen s in leak-pread", r.frozen("lmkd", "leak-pread"), 0.5
    yield ("With scores: kills where nothing has to die, in any run",
           r.count("lmkd", SCORED_HARMLESS, lambda run: len(run.killed)), 0)
    yield ("Kernel kills and hangs, in any run",
           in_any_run(lambda run: run.kernel_kills + (not run.complete)), 0)
    yield ("Foreground or music lost, in any run",
           in_any_run(lambda run: len({"foreground", "music"}.intersection(run.killed))), 0)
    yield "Major faults on the kill path, in any run", in_any_run(lambda run: run.major_faults), 0
    yield "All three: apps lost in stream", r.lost("memwarden", "stream"), 0
    yield "All three: frozen s in stream", r.frozen("memwarden", "stream"), 0.5
    yield ("All three: bystanders lost in leak and burst",
           r.count("memwarden", ("leak", "burst"), lambda run: run.bystanders), 0)


def follow_targets(r: Results) -> Iterator[Target]:
    for scenario in FOLLOWED:
        yield f"With follow: frozen s in {scenario.removeprefix('follow-')}", r.frozen("lmkd", scenario), 0.3
    yield "With follow: bystanders lost, in any run", r.count("lmkd", FOLLOWED, lambda run: run.bystanders), 0
    yield ("With follow: other apps lost to a leak in the focused one, in any run",
           r.count("lmkd", ["follow-leak-focused"], lambda run: len(set(run.killed) - {"foreground"})), 0)
    yield ("With follow: kills for a focused newcomer, in any run",
           r.count("lmkd", ["follow-newcomer"], lambda run: len(run.killed)), 0)
    yield ("With follow: µs from sway's event to the thaw, against three pings",
           r.figure("focus_usec", "event from sway"), 3 * r.figure("thaw_usec", "ping"))


def switching_targets(r: Results) -> Iterator[Target]:
    ours = [run for (_, contender), runs in r.switching.items() if contender != "earlyoom" for run in runs]
    restarts = r.switched("zram", "earlyoom", "restarts")
    yield "Switching: restarts with lmkd alone", r.switched("zram", "lmkd", "restarts"), restarts + 2
    yield "Switching: restarts with all three", r.switched("zram", "memwarden", "restarts"), restarts
    yield ("Switching: median return in ms with all three", r.switched("zram", "memwarden", "median_ms"),
           r.switched("zram", "earlyoom", "median_ms") * 2 / 3)
    yield ("Switching: CPU ms with lmkd alone", r.switched("zram", "lmkd", "cpu_ms"),
           r.switched("zram", "earlyoom", "cpu_ms") * 1.1)
    for key, label in (("restarts", "restarts"), ("median_ms", "median return in ms")):
        yield (f"Switching among real programs: {label} with all three",
               r.switched("programs", "memwarden", key), r.switched("programs", "earlyoom", key))
    yield ("Switching with a disk: restarts with all three", r.switched("disk", "memwarden", "restarts"),
           r.switched("disk", "earlyoom", "restarts") / 2)
    yield "Switching with a disk: MiB written", r.switched("disk", "memwarden", "written_mib"), 1024
    yield ("Switching: kernel kills and corrupt apps, in any run",
           sum(run["kernel_kills"] + run["corrupt"] for run in ours) if ours else math.nan, 0)


def scale_targets(r: Results) -> Iterator[Target]:
    def worst(ratios: list[float]) -> float:
        return math.nan if any(map(math.isnan, ratios)) else max(ratios)

    def usec(step: str, shape: str, count: int, of: str = "lmkd") -> float:
        return r.figure(f"{step}_{shape}_{count}_usec", of)

    for (step, of), label in STEPS.items():
        if of == "lmkd":
            yield (f"{label}: the cost of ten times the work, at worst",
                   worst([usec(step, shape, count) / usec(step, shape, count // 10)
                          for shape, (_, counts) in CROWDS.items() for count in counts[1:]]), 12)
    yield ("Choice: the time over earlyoom's, at worst",
           worst([usec("choice", shape, count) / usec("choice", shape, count, "earlyoom")
                  for shape, (_, counts) in CROWDS.items() for count in counts]), 1)

    thaws = {what: values for (measure, what), values in r.figures.items() if measure == "thaw_beside_usec"}
    alone = thaws.pop("nothing", [math.nan])
    for what, values in thaws.items():
        widest = max(max(each) - min(each) for each in (alone, values))
        yield (f"µs to thaw beside {what}, against alone and the runs' range",
               middle(values), middle(alone) + widest)


def cost_targets(figure: Callable[[str, str], float]) -> Iterator[Target]:
    yield "Wake-ups a minute", figure("wakeups_per_min", "lmkd"), 30
    yield "Private dirty KiB", figure("private_dirty_kib", "lmkd"), 556
    yield ("µs from a unit's start to its state and limit, at worst",
           max(figure("start_usec", each) for each in ("a state", "a state and a ceiling")), 100_000)
    yield ("µs to thaw, against two pings and the writes",
           figure("thaw_usec", "SetState"), 2 * figure("thaw_usec", "ping") + figure("thaw_usec", "writes"))
    yield ("µs for procrank at 1,000 processes, against a fifth of smem",
           figure("procrank_1000_usec", "memctl"), figure("procrank_1000_usec", "smem") / 5)


def number(value: float) -> str:
    if math.isnan(value):
        return "not measured"
    if math.isinf(value):
        return "killed or hung"
    return f"{value:,.2f}".rstrip("0").rstrip(".") if value < 100 else f"{value:,.0f}"


def verdict(value: float, bound: float) -> str:
    if math.isnan(value) or math.isnan(bound):
        return "unknown"
    return "yes" if value <= bound and math.isfinite(value) else "**no**"


def sections(r: Results) -> Iterator[str]:
    """A part of the benchmark that has no results has no targets either."""
    targets: list[Target] = []
    if r.work:
        targets += work_targets(r)
    if r.runs:
        targets += *unscored_targets(r), *scored_targets(r), *follow_targets(r)
    if r.replayed:
        targets.append((f"Kills, of {len(r.replayed)}, whose recording replays to another rule or victim",
                        r.replayed.count(False), 0))
    if r.switching:
        targets += switching_targets(r)
    if r.figures:
        targets += *cost_targets(r.figure), *scale_targets(r)
    if targets:
        yield "## Targets\n"
        yield table(["Target", "Measured", "At most", "Met"],
                    [[target, number(value), number(bound), verdict(value, bound)]
                     for target, value, bound in targets])
