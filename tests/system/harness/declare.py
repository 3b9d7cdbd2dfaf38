"""How a test asks for its guest and its time. `GUEST = Guest(...)` and `TIMEOUT = 60` cover a module.

With `BOTH_RELEASES = True`, a module's tests also run on the later release of Debian.
"""
from dataclasses import dataclass
from typing import Any, Callable

LATER_RELEASE = "trixie"
NEWEST_KERNEL = "sid"

TestFunction = Callable[[], None]
Decorator = Callable[[TestFunction], TestFunction]


@dataclass(frozen=True)
class Guest:
    """Tests that ask for equal guests share boots."""
    mem: int = 512  # MiB
    cpus: int = 1  # with more, the host can hold up the CPU that lmkd is on while a leak goes on
    append: str = ""  # kernel arguments
    disk_iops: int = 0  # holds the blank disk to so many operations a second, as an SD card; 0 is an eMMC
    reboots: bool = False  # for a test that calls reboot(), and so also has @ends_boot
    release: str = ""  # of Debian; the runner sets it
    programs: bool = True  # the image that has real programs; the runner sets it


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


def ends_boot(test: TestFunction) -> TestFunction:
    """This test leaves the guest unfit for another. It runs last, or costs a boot."""
    return _marker("ends_boot", True)(test)


def later_release(test: TestFunction) -> TestFunction:
    """This test needs the later release of Debian, and runs only there."""
    return _marker("later_release", True)(test)


def newest_kernel(test: TestFunction) -> TestFunction:
    """This test needs the kernel of Debian unstable, and is left out unless the runner was asked for that."""
    return _marker("newest_kernel", True)(test)


def needs_thread_sanitizer(test: TestFunction) -> TestFunction:
    """The guest has lmkd as built with ThreadSanitizer in /lab/lmkd-tsan."""
    return _marker("needs_thread_sanitizer", True)(test)


def needs_packages(test: TestFunction) -> TestFunction:
    """The guest has the Debian packages of the last release and of this tree in /lab/packages."""
    return _marker("needs_packages", True)(test)
