"""The two charts, as SVG."""
import math
from itertools import cycle
from statistics import median
from typing import Sequence

from .results import UNSCORED, Results
from .scenarios import result
from .words import SHAPES, name, title

COLOURS = ("#0072b2", "#e69f00", "#8c8c8c", "#009e73", "#cc79a7", "#d55e00", "#56b4e9")  # colour-blind safe


def bar_chart(heading: str, unit: str, rivals: Sequence[str],
              groups: dict[str, dict[str, tuple[float, str]]]) -> str:
    """Each group has a length and a label for some of the rivals."""
    groups = {group: bars for group, bars in groups.items() if bars}
    width, right, bar, gap, columns = 720, 170, 14, 12, 4
    left, top = 30 + 7 * max(map(len, groups), default=0), 58 + 18 * math.ceil(len(rivals) / columns)
    bottom = top + sum(bar * len(bars) + gap for bars in groups.values())
    worst = max((length for bars in groups.values() for length, _ in bars.values()), default=0)
    longest = 5 * max(1, math.ceil(worst / 5))
    scale = (width - left - right) / longest
    shapes = [f'<rect width="{width}" height="{bottom + 28}" fill="#fff"/>']
    colours = dict(zip(rivals, cycle(COLOURS)))

    def text(x: float, y: float, words: str, style: str = "") -> None:
        shapes.append(f'<text x="{x:.0f}" y="{y:.0f}" {style}>{words}</text>')

    text(16, 26, heading, 'font-size="16" font-weight="bold"')
    for mark in range(0, longest + 1, 5):
        x = left + mark * scale
        shapes.append(f'<path d="M{x:.0f} {top - 6}V{bottom - 6}" stroke="#e2e2e2"/>')
        text(x, bottom + 10, f"{mark}{unit}", 'text-anchor="middle" fill="#666"')
    for row, contender in enumerate(rivals):
        key_x, key_y = 16 + row % columns * 170, 41 + row // columns * 18
        shapes.append(f'<rect x="{key_x}" y="{key_y}" width="11" height="11" fill="{colours[contender]}"/>')
        text(key_x + 16, key_y + 10, name(contender))

    y = top
    for group, bars in groups.items():
        text(left - 10, y + bar * len(bars) / 2 + 3, group, 'text-anchor="end" font-weight="bold"')
        for contender, (value, label) in bars.items():
            length = max(2.0, value * scale)
            shapes.append(f'<rect x="{left}" y="{y}" width="{length:.0f}" height="{bar - 2}" '
                          f'fill="{colours[contender]}"/>')
            text(left + length + 6, y + bar - 4, label)
            y += bar
        y += gap
    return (f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{bottom + 28}" '
            'font-family="sans-serif" font-size="12" fill="#222">\n' + "\n".join(shapes) + "\n</svg>\n")


def frozen_chart(r: Results) -> str:
    def bar(contender: str, scenario: str) -> tuple[float, str]:
        runs = r.of(contender, scenario)
        times = [run.frozen for run in runs if not run.mishap]
        return median(times or [0]), result(runs, ranges=False).removesuffix(", K")

    rivals = r.rivals(UNSCORED)
    groups = {title(each): {rival: bar(rival, each) for rival in rivals if r.of(rival, each)}
              for each in UNSCORED}
    return bar_chart("Seconds that the foreground app was frozen, with no scores set (less is better)", " s",
                     rivals, groups)


def switching_chart(r: Results) -> str:
    def bar(shape: str, contender: str) -> tuple[float, str]:
        restarts = r.switched(shape, contender, "restarts")
        return restarts, f"{restarts:g}; median return {r.switched(shape, contender, 'median_ms'):g} ms"

    rivals = ("lmkd", "earlyoom", "memwarden")
    return bar_chart("Apps that had to start again, in 40 switches (less is better)", "", rivals,
                     {label: {each: bar(shape, each) for each in rivals if (shape, each) in r.switching}
                      for shape, label in SHAPES.items()})
