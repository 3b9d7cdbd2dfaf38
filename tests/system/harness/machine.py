"""The guest as a whole: its memory figures, sysctls and swap."""
import mmap
import re
import signal
import time
from pathlib import Path
from typing import Callable

from .cleanup import defer
from .command import require_guest, run

MIB = 1 << 20
PAGE = mmap.PAGESIZE
ZRAM = Path("/sys/block/zram0")
SWAP_DISK_MIB = 1024
ALWAYS_PARKED = 5 * MIB  # about the guest's low watermark

AFTER_REBOOT = Path("/var/lib/lab-after-reboot")

oom_kills_before_test = 0
current_test = ""


def meminfo() -> dict[str, int]:
    """/proc/meminfo, with sizes in bytes. As for lmkd, what the CPUs have parked is free and available."""
    rows = (line.split() for line in Path("/proc/meminfo").read_text().splitlines())
    sizes = {row[0].rstrip(":"): int(row[1]) * (1024 if row[2:] else 1) for row in rows}
    pages = sum(map(int, re.findall(r" count: +(\d+)", Path("/proc/zoneinfo").read_text())))
    for name in ("MemFree", "MemAvailable"):
        sizes[name] += max(0, pages * PAGE - ALWAYS_PARKED)
    return sizes


def vmstat() -> dict[str, int]:
    rows = (line.split() for line in Path("/proc/vmstat").read_text().splitlines())
    return {name: int(value) for name, value in rows}


def kernel_oom_kills() -> int:
    """How many processes the kernel has killed for memory since the test began."""
    return vmstat()["oom_kill"] - oom_kills_before_test


def kernel_victims() -> dict[int, int]:
    """The pids of those processes, with the scores that they had."""
    count = kernel_oom_kills()
    found = re.findall(r"Killed process (\d+).* oom_score_adj:(\S+)", run("dmesg").stdout) if count else []
    assert len(found) >= count, "the kernel's log has lost a kill"
    return {int(pid): int(score) for pid, score in found[-count:]}


def sysctl(name: str, value: object) -> None:
    """Sets a sysctl, such as vm.swappiness, for this test."""
    require_guest()
    file = Path("/proc/sys", name.replace(".", "/"))
    old = file.read_text()
    defer(lambda: file.write_text(old))
    file.write_text(str(value))


def suspend(seconds: int) -> None:
    """Suspends the guest to RAM, clocks and all. The kernel's test mode stands in for the firmware's part,
    from which an emulated CPU does not come back."""
    def slept() -> float:
        return time.clock_gettime(time.CLOCK_BOOTTIME) - time.monotonic()

    require_guest()
    before = slept()
    Path("/sys/power/pm_test").write_text("core")
    Path("/sys/module/suspend/parameters/pm_test_delay").write_text(str(seconds))
    Path("/sys/power/state").write_text("mem")
    assert slept() - before >= seconds - 2  # the clock that times it counts whole seconds


def reboot(then: Callable[[], None]) -> None:
    """Does not return. The test goes on with that function of its module, in the guest as it has booted."""
    require_guest()
    AFTER_REBOOT.write_text(f"{current_test} {then.__name__}")
    run("systemctl", "reboot")
    signal.pause()


def allow_watermark_boost() -> None:
    """The kernel's default, which the runner turns off. Without it, pages that do not compress can hang a
    guest that swaps to zram."""
    sysctl("vm.watermark_boost_factor", 15000)


def zram(mib: int = 256) -> None:
    """Swaps to compressed memory, until swap_off() or the end of the test."""
    require_guest()
    if not ZRAM.exists():
        run("modprobe", "zram")
    (ZRAM / "disksize").write_text(f"{mib}M")
    run("mkswap", "/dev/zram0")
    run("swapon", "/dev/zram0")


def disk_swap(mib: int = 256) -> None:
    """Swaps to a disk of eMMC speed, of at most SWAP_DISK_MIB."""
    run("mkswap", "/dev/vdc", mib * 1024)
    run("swapon", "/dev/vdc")


def swap_off() -> None:
    require_guest()
    for line in Path("/proc/swaps").read_text().splitlines()[1:]:
        run("swapoff", line.split()[0])
    if ZRAM.exists() and int((ZRAM / "disksize").read_text()):
        (ZRAM / "reset").write_text("1")
