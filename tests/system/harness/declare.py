"""How a test asks for its guest and its time. `GUEST = Guest(...)` and `TIMEOUT = 60` cover a module."""
from dataclasses import dataclass
from typing import Any, Callable

TestFunction = Callable[[], None]
Decorator = Callable[[TestFunction], TestFunction]


@dataclass(frozen=True)
class Guest:
    """Tests that ask for equal guests share boots."""
    mem: int = 512  # MiB
    cpus: int = 2
    append: str = ""  # kernel arguments
    disk_iops: int = 0  # holds the blank disk to so many operations a second, as an SD card; 0 is an eMMC


class Skipped(Exception):
    """Raised by a test that cannot run here, with the reason."""


def _marker(attribute: str, value: object) -> Decorator:
    def mark(test: TestFunction) -> TestFunction:
        setattr(test, attribute, value)
        return test
    return mark


def guest(**settings: Any) -> Decorator:
    """@guest(mem=256): this test runs in Guest(mem=256)."""
    return _marker("guest", Guest(**settings))


def timeout(seconds: int) -> Decorator:
    return _marker("timeout", seconds)


def fresh_boot(test: TestFunction) -> TestFunction:
    """This test sees the guest as it booted, with the daemons running. It costs a boot."""
    return _marker("fresh_boot", True)(test)
