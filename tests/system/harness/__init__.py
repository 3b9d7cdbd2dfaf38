"""What system tests import. A test is a function named test_* in a file named test_*.py:

    from harness import app, lmkd, wait_for

    def test_register_sets_the_score() -> None:
        lmkd.start()
        player = app("player", "hold 10", score=200)
        lmkd.call("Register", "ui", player.pid, 900)
        wait_for(lambda: player.score == 900)

Each test starts with no daemon running and no configuration, and what it makes is undone after it.
"""
from .apps import App, app, spawn
from .bus import BusError, BusObject, has_owner
from .cleanup import defer
from .command import User, run, systemctl, unit_property
from .daemons import DAEMONS, Daemon, lmkd, memctl, memctl_json, memlimiterd, pmgd, victims
from .declare import (Guest, Skipped, ends_boot, fresh_boot, guest, later_release, needs_packages,
                      needs_thread_sanitizer, newest_kernel, timeout)
from .files import drop_in, read, work_folder, write, write_unit
from .journal import journal, logged
from .machine import (MIB, PAGE, disk_swap, kernel_oom_kills, kernel_victims, meminfo, reboot, suspend,
                      swap_off, sysctl, vmstat, zram)
from .manual import example, run_example
from .process import Process
from .recordings import replay_on_the_host
from .signals import Signal, Signals
from .waiting import stays, wait_for

__all__ = [
    "App", "BusError", "BusObject", "DAEMONS", "Daemon", "Guest", "MIB", "PAGE", "Process", "Signal",
    "Signals", "Skipped", "User", "app", "defer", "disk_swap", "drop_in", "ends_boot", "example",
    "fresh_boot", "guest", "has_owner", "journal", "kernel_oom_kills", "kernel_victims", "later_release",
    "lmkd", "logged", "memctl", "memctl_json", "meminfo", "memlimiterd", "needs_packages",
    "needs_thread_sanitizer", "newest_kernel", "pmgd", "read", "reboot", "replay_on_the_host", "run",
    "run_example", "spawn", "stays", "suspend", "swap_off", "sysctl", "systemctl", "timeout", "unit_property",
    "victims", "vmstat", "wait_for", "work_folder", "write", "write_unit", "zram",
]
