"""The command line of tests/system/run."""
import argparse
import os
import signal
import subprocess
import sys
import tempfile
import textwrap
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Sequence

from ..declare import NEWEST_KERNEL
from . import stage
from .boot import BOOTED_AGAIN, Boot, Result, image_options, lab_environment, shard
from .catalogue import Test, assign_images, assign_releases, discover, host_release, is_default, matches
from .default_set import DEFAULT_SET, SHORT_SET


class Session:
    """Runs tests on several guests at once, and prints results as they come."""

    def __init__(self, overlay: Path, verbose: bool) -> None:
        self._overlay, self._job, self._verbose = overlay, stage.add_tests(overlay), verbose
        self._lock = threading.Lock()
        self._boots: list[Boot] = []
        self._stopping = False
        self._repeated: set[str] = set()
        self.passed: set[str] = set()
        self.skipped: set[str] = set()
        self.retries = 0

    def _echo(self, line: str) -> None:
        with self._lock:
            self.retries += line.startswith(BOOTED_AGAIN)
            if self._verbose or line.startswith(("guest: waiting", BOOTED_AGAIN)):
                print(line, flush=True)

    def record(self, result: Result) -> None:
        with self._lock:
            word = "FAIL" if result.problems else "skip" if result.skipped else "ok  "
            print(f"{word} {result.test.label} ({result.skipped or f'{result.seconds:.1f} s'})")
            for problem in result.problems:
                print(textwrap.indent(problem, "     ").encode(errors="replace").decode())
            sys.stdout.flush()
            if not result.problems:
                (self.skipped if result.skipped else self.passed).add(result.test.label)

    def _run_shard(self, tests: list[Test]) -> None:
        while tests:
            with self._lock:
                if self._stopping:
                    return
                boot = Boot(tests, self._overlay, self._job, self._echo)
                self._boots.append(boot)
            again = []
            for result in boot.results():
                if result.emulator_failed and result.test.label not in self._repeated:
                    again.append(result.test.label)
                else:
                    self.record(result)
                    tests.remove(result.test)
            if again:
                with self._lock:
                    self._repeated.update(again)
                    self.retries += 1
                    print(f"The emulator ran a stale int3 in {again[0]}; trying once more", flush=True)

    def run(self, tests: Sequence[Test], jobs: int) -> None:
        shards = shard(tests, jobs)
        print(f"Running {len(tests)} system test(s) in {len(shards)} guest(s)", flush=True)
        with ThreadPoolExecutor(jobs) as pool:
            try:
                list(pool.map(self._run_shard, shards))
            finally:
                with self._lock:
                    self._stopping = True
                for boot in self._boots:
                    boot.stop()


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description="Builds Memwarden and runs the system tests in guests.",
                                     epilog="MEMWARDEN_BUILD names the build folder (default: build).")
    parser.add_argument("patterns", nargs="*", metavar="NAME", help="a module, a test, or a glob for either")
    parser.add_argument("--all", action="store_true",
                        help="without a NAME, run every test, not the default set")
    parser.add_argument("--list", action="store_true", help="print every test's name and run nothing")
    parser.add_argument("-j", "--jobs", type=int, default=len(os.sched_getaffinity(0)), help="guests at once")
    parser.add_argument("-v", "--verbose", action="store_true", help="show what tests print, as they run")
    parser.add_argument("--release", default="", metavar="NAME",
                        help="run every test on this release of Debian, such as trixie")
    parser.add_argument("--arch", default="amd64", choices=("amd64", "arm64", "armhf"),
                        help="cross-build, and boot this architecture; its default set is shorter")
    parser.add_argument("--kernel", default="", metavar="RELEASE[/PACKAGE]",
                        help="boot this kernel of Debian's, such as sid or trixie/linux-image-arm64-16k")
    parser.add_argument("--stage", type=Path, metavar="DIR", help="use what tests/lab/stage put in DIR")
    return parser.parse_args()


def why_not(test: Test, foreign: bool) -> str:
    """Why the test cannot run, if it cannot."""
    if test.guest.release and host_release() != "bookworm":
        return "that guest is built only on Debian 12"
    if foreign and (test.has("needs_packages") or test.has("needs_thread_sanitizer")):
        return "what it needs is built only for the host's architecture"
    return ""


def main() -> int:
    options = parse_arguments()
    tests = discover(options.patterns)
    for pattern in options.patterns:
        if not any(matches(test.name, pattern) for test in tests):
            sys.exit(f"no system test matches {pattern}")
    if not options.patterns and (unknown := (DEFAULT_SET | SHORT_SET) - {test.name for test in tests}):
        sys.exit(f"default_set.py names tests that do not exist: {', '.join(sorted(unknown))}")
    if options.list:
        print("\n".join(test.name for test in tests))
        return 0

    os.environ.update(LAB_ARCH=options.arch, LAB_KERNEL=options.kernel)
    foreign = options.arch != "amd64"
    if options.kernel != NEWEST_KERNEL:
        tests = [test for test in tests if not test.has("newest_kernel")]
        if not tests:
            sys.exit(f"those tests need --kernel {NEWEST_KERNEL}")
    tests = assign_images(assign_releases(tests, options.release), named=bool(options.patterns))
    found = len(tests)
    if not (options.all or options.patterns or options.release):
        tests = [test for test in tests if is_default(test) and (test.name in SHORT_SET or not foreign)]
    runnable = [test for test in tests if not why_not(test, foreign)]

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with tempfile.TemporaryDirectory(prefix="memwarden-") as overlay:
        if options.stage:
            subprocess.run(["cp", "-a", f"{options.stage}/.", overlay], check=True)
        else:
            stage.install(Path(overlay))
        images = {(test.guest.release, *image_options(test.guest)) for test in runnable}
        builds = [subprocess.Popen([stage.LAB / "guest", *flavour, "--prepare"], env=lab_environment(release))
                  for release, *flavour in images]
        if any(test.has("needs_packages") for test in runnable):
            stage.add_packages(Path(overlay))
        if any(test.has("needs_thread_sanitizer") for test in runnable):
            stage.add_sanitized_lmkd(Path(overlay))
        if any([build.wait() for build in builds]):
            sys.exit("the guest's image did not build")
        session = Session(Path(overlay), options.verbose)
        for test in tests:
            if test not in runnable:
                session.record(Result(test, 0, [], why_not(test, foreign)))
        try:
            session.run(runnable, max(options.jobs, 1))
        except KeyboardInterrupt:
            print("interrupted")

    failed = [test.label for test in tests if test.label not in session.passed | session.skipped]
    for name in failed:
        print(f"failed: {name}")
    if found > len(tests):
        print(f"Left out: {found - len(tests)} system tests. Run them with --all, or by name.")
    print(f"Guests retried for the emulator's int3: {session.retries}")
    print(f"{len(session.passed)} passed, {len(failed)} failed"
          + (f", {len(session.skipped)} skipped" if session.skipped else ""))
    return 1 if failed else 0
