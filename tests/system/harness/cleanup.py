"""What to undo after the current test."""
from typing import Callable

callbacks: list[Callable[[], object]] = []


def defer(callback: Callable[[], object]) -> None:
    """Calls back after the test, last in first out, whether it passed or not."""
    callbacks.append(callback)
