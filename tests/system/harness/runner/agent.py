"""Runs the named tests inside the guest, and reports each to the host as a line of JSON."""
import ctypes
import json
import os
import signal
import sys
import time
import traceback
from dataclasses import replace
from typing import Callable

from .. import cleanup, machine, recordings
from ..daemons import DAEMONS, unexpected_failures
from ..declare import Skipped, ends_boot
from ..journal import journal_text, start_journal_at
from .catalogue import Test, load
from .reset import Baseline

REPORT = "@@report "
JOURNAL_LINES = 120
MCL_CURRENT, MCL_FUTURE, MCL_ONFAULT = 1, 2, 4


class TestTimeout(BaseException):
    """Not an Exception, so that a test cannot swallow it."""


def report(**fields: object) -> None:
    print(REPORT + json.dumps(fields), flush=True)


def attempt(action: Callable[[], object], problems: list[str]) -> bool:
    try:
        action()
        return True
    except (Exception, SystemExit, TestTimeout) as error:
        inner = error.__traceback__.tb_next if error.__traceback__ else None
        problems.append("".join(traceback.format_exception(type(error), error, inner)).rstrip())
        return False


def run_with_timeout(test: Test, problems: list[str]) -> str:
    """Returns why the test was skipped, if it was."""
    skipped = ""

    def call() -> None:
        nonlocal skipped
        try:
            test.function()
        except Skipped as reason:
            skipped = str(reason)

    def expire(*_: object) -> None:
        raise TestTimeout(f"still running after {test.timeout} s")

    signal.signal(signal.SIGALRM, expire)
    signal.alarm(test.timeout)
    attempt(call, problems)
    signal.alarm(0)
    return skipped


def run_test(test: Test, baseline: Baseline) -> bool:
    """Returns whether the guest is fit for another test."""
    start_journal_at(0.0 if test.fresh_boot else time.time())
    machine.current_test = test.name
    recordings.pending.clear()
    machine.oom_kills_before_test = machine.vmstat()["oom_kill"]
    for daemon in DAEMONS:
        daemon.expected_failures.clear()

    problems: list[str] = []
    start = time.monotonic()
    skipped = run_with_timeout(test, problems)
    seconds = time.monotonic() - start

    if test.has("ends_boot"):
        if problems:
            attempt(lambda: problems.append("Journal:\n" + journal_text(JOURNAL_LINES)), problems)
        report(event="end", seconds=seconds, problems=problems, skipped=skipped, kills=recordings.pending)
        return False

    # Callbacks may need the daemons and the apps, but also remove the unit files that name what to stop.
    baseline.note_units()
    while cleanup.callbacks:
        attempt(cleanup.callbacks.pop(), problems)
    fit = attempt(baseline.stop_everything, problems)
    attempt(lambda: problems.extend(unexpected_failures()), problems)
    if problems:
        attempt(lambda: problems.append("Journal:\n" + journal_text(JOURNAL_LINES)), problems)
    fit = attempt(baseline.restore, problems) and fit
    report(event="end", seconds=seconds, problems=problems, skipped=skipped, kills=recordings.pending)
    return fit


def main(names: list[str]) -> None:
    if int(os.environ.get("LAB_PAGE_SIZE", machine.PAGE)) != machine.PAGE:
        sys.exit(f"this kernel's pages have {machine.PAGE} bytes, which is not what was asked for")
    baseline = Baseline()
    # The unit gives the score -1000; this keeps the runner from thrashing with what it watches.
    if ctypes.CDLL(None).mlockall(MCL_CURRENT | MCL_FUTURE | MCL_ONFAULT) != 0:
        sys.exit("mlockall failed")
    tests = {test.name: test for module in {name.split(".")[0] for name in names} for test in load(module)}
    if machine.AFTER_REBOOT.exists():
        name, then = machine.AFTER_REBOOT.read_text().split()
        module = sys.modules[tests[name].function.__module__]
        run_test(replace(tests[name], function=ends_boot(getattr(module, then)), fresh_boot=True), baseline)
        return
    if not tests[names[0]].fresh_boot:
        baseline.stop_everything()
        baseline.restore()
    for name in names:
        report(event="begin")
        if not run_test(tests[name], baseline):
            break


if __name__ == "__main__":
    main(sys.argv[1:])
