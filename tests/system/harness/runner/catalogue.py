"""Finding tests. Modules are imported on the host too, so they must do nothing at import."""
import importlib
import inspect
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Sequence

from ..declare import Guest, TestFunction

FOLDER = Path(__file__).resolve().parents[2]
DEFAULT_TIMEOUT = 150


@dataclass(frozen=True)
class Test:
    name: str  # module.function
    function: TestFunction
    guest: Guest
    timeout: int
    fresh_boot: bool


def load(module_name: str) -> list[Test]:
    module = importlib.import_module(module_name)
    return [Test(f"{module_name}.{name}", function,
                 getattr(function, "guest", getattr(module, "GUEST", Guest())),
                 getattr(function, "timeout", getattr(module, "TIMEOUT", DEFAULT_TIMEOUT)),
                 getattr(function, "fresh_boot", False))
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
