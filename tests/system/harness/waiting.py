"""Waiting for events. Deadlines only bound a failure: they are never a claim about speed."""
import time
from typing import Callable, Optional, TypeVar

T = TypeVar("T")

DEADLINE = 45.0
LONGEST_PAUSE = 0.5  # a predicate that runs a command must not starve the emulated CPU


def _describe(predicate: Callable[[], object], what: str) -> str:
    code = getattr(predicate, "__code__", None)
    return what or (f"the condition at {code.co_filename}:{code.co_firstlineno}" if code else repr(predicate))


def wait_for(predicate: Callable[[], Optional[T]], what: str = "", timeout: float = DEADLINE) -> T:
    """Returns the predicate's first true value."""
    end, pause = time.monotonic() + timeout, 0.02
    while True:
        late = time.monotonic() > end
        value = predicate()
        if value:
            return value
        if late:
            raise AssertionError(f"waited {timeout:g} s for {_describe(predicate, what)}; last: {value!r}")
        time.sleep(pause)
        pause = min(pause * 1.4, LONGEST_PAUSE)


def stays(predicate: Callable[[], object], seconds: float, what: str = "") -> None:
    """Fails unless the predicate is true now and whenever it is sampled for that long."""
    start = time.monotonic()
    while True:
        elapsed = time.monotonic() - start
        if not predicate():
            raise AssertionError(f"{_describe(predicate, what)} became false after {elapsed:.1f} s")
        if elapsed >= seconds:
            return
        time.sleep(0.2)
