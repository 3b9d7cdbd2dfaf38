"""Finding tests. Modules are imported on the host too, so they must do nothing at import."""
import importlib
import inspect
import platform
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Sequence

from ..declare import LATER_RELEASE, Guest, TestFunction
from .default_set import DEFAULT_SET

FOLDER = Path(__file__).resolve().parents[2]
DEFAULT_TIMEOUT = 150


@dataclass(frozen=True)
class Test:
    name: str  # module.function
    function: TestFunction
    guest: Guest
    timeout: int
    fresh_boot: bool
    both_releases: bool

    @property
    def label(self) -> str:
        return f"{self.name} on {self.guest.release}" if self.guest.release else self.name

    def has(self, marker: str) -> bool:
        return bool(getattr(self.function, marker, False))

    def on(self, release: str) -> "Test":
        return replace(self, guest=replace(self.guest, release=release))

    def in_the_default_sets_guest(self) -> "Test":
        return replace(self, guest=replace(self.guest, programs=False, cpus=2))


def load(module_name: str) -> list[Test]:
    module = importlib.import_module(module_name)
    return [Test(f"{module_name}.{name}", function,
                 getattr(function, "guest", getattr(module, "GUEST", Guest())),
                 getattr(function, "timeout", getattr(module, "TIMEOUT", DEFAULT_TIMEOUT)),
                 getattr(function, "fresh_boot", False), getattr(module, "BOTH_RELEASES", False))
            for name, function in vars(module).items()
            if name.startswith("test_") and inspect.isfunction(function)]


def matches(name: str, pattern: str) -> bool:
    """A pattern is a glob for the module, the function, or module.function."""
    pattern = Path(pattern).name.removesuffix(".py")
    return any(fnmatchcase(part, pattern) for part in (name, *name.split(".")))


def discover(patterns: Sequence[str]) -> list[Test]:
    modules = sorted(file.stem for file in FOLDER.glob("test_*.py"))
    # Where the patterns name their modules, a mistake in another module is not in the way.
    named = [pattern if pattern.endswith(".py") else pattern.partition(".")[0] for pattern in patterns]
    if named and all(Path(each).stem in modules for each in named):
        modules = [module for module in modules if any(Path(each).stem == module for each in named)]
    return [test for module in modules for test in load(module)
            if not patterns or any(matches(test.name, pattern) for pattern in patterns)]


def host_release() -> str:
    return platform.freedesktop_os_release().get("VERSION_CODENAME", "")


def assign_releases(tests: Sequence[Test], release: str) -> list[Test]:
    """All on the given release. Without one, each runs where it asks to, which may be twice."""
    if host_release() == LATER_RELEASE and not release:
        return list(tests)
    later = [test.on(LATER_RELEASE) for test in tests
             if test.has("later_release") or (test.both_releases and not release)]
    named = "" if release == host_release() else release
    return [test.on(named) for test in tests if not test.has("later_release")] + later


def is_default(test: Test) -> bool:
    """A second run on the later release is not: it takes another image."""
    return test.name in DEFAULT_SET and not test.guest.release


def assign_images(tests: Sequence[Test], named: bool) -> list[Test]:
    """The default set runs on the small image, also among all tests, which shows that it needs no other,
    and on two CPUs, so that each daemon's main job is shown there too. Tests that were named share one image.
    """
    if named and not all(map(is_default, tests)):
        return list(tests)
    return [test.in_the_default_sets_guest() if is_default(test) else test for test in tests]
