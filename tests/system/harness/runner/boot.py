"""Dividing tests among guests, and following one guest's reports."""
import json
import math
import os
import subprocess
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Callable, Iterator, Optional, Sequence

from ..declare import Guest
from ..machine import SWAP_DISK_MIB
from ..recordings import replay
from .agent import REPORT
from .catalogue import Test
from .stage import LAB, host_lmkd

BOOT_SECONDS = 180
RESET_SECONDS = 120  # allowed past a test's own timeout, before its guest counts as hung
TESTS_WORTH_A_BOOT = 10
# Fragmentation boosts the watermarks by more than lmkd's reserve, and the kernel's killer goes by the boosted
# ones. Which killer comes first would then depend on what earlier tests have left behind.
# With two emulated CPUs the kernel would distrust the TSC, and each reading of the HPET is dear.
KERNEL_ARGUMENTS = "softlockup_panic=1 sysctl.vm.watermark_boost_factor=0 tsc=reliable"

# What tests/lab/guest prints when it finds the emulator's int3 on the console.
BOOTED_AGAIN = "guest: the emulator ran a stale int3 during the boot"
CRASHED_ON_INT3 = "guest: a known fault of the emulator"


@dataclass
class Result:
    test: Test
    seconds: float
    problems: list[str]
    skipped: str = ""  # why

    @property
    def emulator_failed(self) -> bool:
        """As tests/lab/guest judges from the console."""
        return any(CRASHED_ON_INT3 in problem for problem in self.problems)


def shard(tests: Sequence[Test], jobs: int) -> list[list[Test]]:
    """One list per boot, the longest first. A test that needs a fresh boot leads its list, and one that
    ends the boot comes last."""
    size = max(TESTS_WORTH_A_BOOT, math.ceil(len(tests) / jobs / 2))
    shards: list[list[Test]] = []
    for guest in dict.fromkeys(test.guest for test in tests):
        group = sorted((test for test in tests if test.guest == guest),
                       key=lambda test: (not test.fresh_boot, test.has("ends_boot")))
        count = max(math.ceil(len(group) / size), sum(test.fresh_boot for test in group))
        shards += [group[first::count] for first in range(count)]
    return sorted(shards, key=len, reverse=True)


def lab_environment(release: str) -> dict[str, str]:
    return {**os.environ, "LAB_RELEASE": release} if release else dict(os.environ)


def image_options(guest: Guest) -> list[str]:
    return ["--programs"] if guest.programs else []


class Boot:
    """One guest. `echo` receives what it prints as it comes."""

    def __init__(self, tests: Sequence[Test], overlay: Path, job: Path, echo: Callable[[str], None]) -> None:
        guest = tests[0].guest
        limit = BOOT_SECONDS + sum(test.timeout + RESET_SECONDS for test in tests)
        slow_disk = ["--slow-disk", guest.disk_iops] if guest.disk_iops else []
        reboot = ["--reboot"] if guest.reboots else []
        self._tests, self._echo = list(tests), echo
        self._watchdog: Optional[threading.Timer] = None
        self._process = subprocess.Popen(
            [str(word) for word in (LAB / "guest", "--mem", guest.mem, "--cpus", guest.cpus,
                                    "--append", f"{KERNEL_ARGUMENTS} {guest.append}",
                                    *image_options(guest), "--disk", SWAP_DISK_MIB, *slow_disk, *reboot,
                                    "--timeout", limit, "--boot-timeout", BOOT_SECONDS, "--overlay", overlay,
                                    job, *(test.name for test in tests))],
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
            text=True, errors="replace", env=lab_environment(guest.release))

    def stop(self) -> None:
        self._process.terminate()

    def _stop_after(self, seconds: Optional[float]) -> None:
        if self._watchdog:
            self._watchdog.cancel()
        if seconds:
            self._watchdog = threading.Timer(seconds, self.stop)
            self._watchdog.daemon = True
            self._watchdog.start()

    def results(self) -> Iterator[Result]:
        """Results for the first few tests, at least one; the others need another boot."""
        assert self._process.stdout
        waiting, output, began, running = self._tests, "", 0.0, False
        for line in self._process.stdout:
            text, marker, report = line.partition(REPORT)
            output += text
            if text:
                self._echo(text.rstrip("\n"))
            if not marker:
                continue
            fields = json.loads(report)
            running = fields["event"] == "begin"
            if running:
                output, began = "", time.monotonic()
                self._stop_after(waiting[0].timeout + RESET_SECONDS)
            else:
                for kill in fields["kills"]:
                    fields["problems"] += replay(host_lmkd(), kill)
                printed = ["Output:\n" + output] if output and fields["problems"] else []
                yield Result(waiting.pop(0), fields["seconds"], fields["problems"] + printed,
                             fields["skipped"])
        self._stop_after(None)
        self._process.wait()

        if running:
            yield Result(waiting[0], time.monotonic() - began, ["The guest hung or crashed.\n" + output])
        elif not began:
            yield from (Result(test, 0, ["The guest ran no test.\n" + output]) for test in waiting)
