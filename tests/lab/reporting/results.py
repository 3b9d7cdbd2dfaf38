"""Reads results.jsonl. Any part of the benchmark, and any row of a part, may be missing."""
import json
import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any, Callable, NamedTuple, Optional, Sequence

UNSCORED = tuple(f"unscored-{each}"
                 for each in ("leak", "burst", "leak-zram", "swarm", "small-leak", "browser", "squeeze"))
UNSCORED_HARMLESS = tuple(f"unscored-{each}" for each in
                          ("fits", "fits-zram", "cold-map", "dentries", "writeback", "stream", "thrasher"))
SCORED = ("leak", "burst", "leak-zram", "squeeze", "swarm")
SCORED_HARMLESS = ("calm", "stream", "contained", "throttled", "idle-map", "fits", "fits-zram")
FOLLOWED = tuple(f"follow-{each}" for each in ("leak", "burst", "leak-zram", "swarm", "squeeze"))
GUEST_HUNG = 125

Row = dict[str, Any]


def middle(values: Sequence[float]) -> float:
    return median(values) if values else math.nan


@dataclass(frozen=True)
class Origin:
    """The call of scripts/bench that a row comes from."""
    commit: Optional[str]
    started: Optional[str]
    guests: int

    @staticmethod
    def of(row: Row) -> "Origin":
        return Origin(row.get("commit"), row.get("started"), row.get("guests", 1))


@dataclass
class Run:
    """One run of a scenario."""
    origin: Origin
    frozen: float  # infinite with a mishap, so that it meets no target
    mishap: Optional[str]  # why there is no frozen time: "killed", "hung" or "failed"
    killed: list[str]
    kernel_kills: int
    major_faults: float
    rules: list[str]  # of lmkd's kills; the reason stands in where a kill has no rule

    @staticmethod
    def of(row: Row) -> "Run":
        frozen, faults, reasons = row.get("frozen_ms"), row.get("major_faults"), row.get("reasons", [])
        mishap = None
        if "failed" in row:
            mishap = "hung" if row["failed"] == GUEST_HUNG else "failed"
        elif frozen is None:
            mishap = "killed"
        return Run(Origin.of(row), math.inf if frozen is None else frozen / 1000, mishap,
                   row.get("killed", []), row.get("kernel_kills", 0), math.nan if faults is None else faults,
                   [rule or reason for rule, reason in zip(row.get("rules", reasons), reasons)])

    @property
    def complete(self) -> bool:
        """Otherwise nobody knows which apps were lost."""
        return self.mishap in (None, "killed")

    @property
    def bystanders(self) -> int:
        return len(set(self.killed) - {"trouble"})


class Cell(NamedTuple):
    job: str
    swap: str
    neighbour: str


@dataclass
class Trial:
    """One run of real work."""
    origin: Origin
    outcome: str  # "finished", "killed", "failed", "late", "hung" or "not run"
    seconds: float
    also_died: list[str]
    kills: list[Row]

    @staticmethod
    def of(row: Row) -> "Trial":
        kills = row.get("kills", [])
        killed = not row["finished"] and any(kill["app"] == "job" for kill in kills)
        return Trial(Origin.of(row), "killed" if killed else row["outcome"],
                     row.get("took_ms", math.nan) / 1000, row.get("also_died", []), kills)

    @property
    def finished(self) -> bool:
        return self.outcome == "finished"

    @property
    def bystanders(self) -> list[str]:
        return [each for each in self.also_died if each != "leak"]


class Results:
    def __init__(self, path: Path) -> None:
        self.runs: dict[tuple[str, str], list[Run]] = {}
        self.work: dict[Cell, dict[str, list[Trial]]] = {}
        self.figures: dict[tuple[str, str], list[float]] = {}
        self.switching: dict[tuple[str, str], list[Row]] = {}
        self.origins: dict[str, list[Origin]] = defaultdict(list)  # of the switching and the cost
        self.replayed: list[bool] = []  # for each kill, whether its recording came to the same
        for row in map(json.loads, path.read_text().splitlines()):
            contender = row["contender"]
            replays = row.get("replayed", []) + [kill.get("replayed") for kill in row.get("kills", [])]
            self.replayed += [each for each in replays if each is not None]
            if "switching" in row:
                self.switching.setdefault((row["switching"], contender), []).append(row)
                self.origins["switching"].append(Origin.of(row))
            elif "measure" in row:
                self.figures.setdefault((row["measure"], contender), []).append(row["value"])
                self.origins["cost"].append(Origin.of(row))
            elif "job" in row:
                cell = Cell(row["job"], row["swap"], row["neighbour"])
                self.work.setdefault(cell, {}).setdefault(contender, []).append(Trial.of(row))
            else:
                self.runs.setdefault((contender, row["scenario"]), []).append(Run.of(row))

    def of(self, contender: str, scenario: str) -> list[Run]:
        return self.runs.get((contender, scenario), [])

    def rivals(self, scenarios: Sequence[str]) -> list[str]:
        """Those that have run any of these."""
        return list(dict.fromkeys(contender for contender, scenario in self.runs if scenario in scenarios))

    def frozen(self, contender: str, *scenarios: str) -> float:
        return sum(middle([run.frozen for run in self.of(contender, each)]) for each in scenarios)

    def lost(self, contender: str, *scenarios: str) -> float:
        return sum(middle([len(run.killed) for run in self.of(contender, each) if run.complete])
                   for each in scenarios)

    def count(self, contender: str, scenarios: Sequence[str], of: Callable[[Run], float]) -> float:
        return sum(sum(map(of, self.of(contender, each))) if self.of(contender, each) else math.nan
                   for each in scenarios)

    def figure(self, measure: str, contender: str) -> float:
        return middle(self.figures.get((measure, contender), []))

    def switched(self, shape: str, contender: str, key: str) -> float:
        return middle([run[key] for run in self.switching.get((shape, contender), [])])
