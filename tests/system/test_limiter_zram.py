"""Writing zram back to its backing device."""
import re
from pathlib import Path

from harness import (MIB, App, app, defer, example, later_release, lmkd, logged, memctl, memctl_json, meminfo,
                     memlimiterd, read, run, stays, swap_off, wait_for, write, zram)
from harness.machine import ZRAM

BOTH_RELEASES = True
TIMEOUT = 300
QUICK = "freeze_delay_ms=0\nzram_idle_secs=2\n"


def backed_zram(device: str = "/dev/vdc", mib: int = 1024) -> None:
    run("modprobe", "zram")
    (ZRAM / "backing_dev").write_text(device)
    zram(mib)


def written() -> int:
    return int(read(ZRAM / "bd_stat").split()[2]) * 4096


def cached(name: str, role: str) -> App:
    started = app(name, role)
    memlimiterd.call("SetState", "us", started.pid, "CACHED_ACTIVITY")
    return started


def verify(started: App) -> None:
    memlimiterd.call("SetState", "us", started.pid, "TOP")
    started.verify()


def test_idle_pages_are_written_within_a_budget_that_outlasts_a_crash() -> None:
    backed_zram()
    memlimiterd.start(QUICK + "writeback_daily_mib=40\n")
    first = cached("first", "verify 60")
    wait_for(lambda: written() == 20 * MIB, "half of the budget to be spent at leisure")
    stays(lambda: written() == 20 * MIB, 4)

    (device,) = memctl_json("zram")
    assert device["backing_written_bytes"] == device["writeback_today_bytes"] == 20 * MIB
    assert device["saved_bytes"] > 40 * MIB and "written 20.0M of its 40.0M" in memctl("zram").stdout
    assert f'zram_backing_written_bytes_total{{device="zram0"}} {20 * MIB}' in memctl("metrics").stdout
    assert read(ZRAM / "writeback_limit_enable") == "0"

    # Nothing but the file under /var tells a new daemon.
    memlimiterd.restart()
    assert memlimiterd.call("GetStatus")["writeback_today_bytes"] == 20 * MIB
    assert read("/var/lib/memlimiterd/writeback").endswith(f"written=t:{20 * MIB}")
    memlimiterd.configure(QUICK + "writeback_daily_mib=60\n")
    memlimiterd.call("Reload")
    wait_for(lambda: written() == 30 * MIB)
    memlimiterd.kill()
    stays(lambda: written() == 30 * MIB, 5)
    verify(first)


@later_release
def test_a_shortage_writes_back_ahead_of_a_kill() -> None:
    backed_zram()
    lmkd.start()
    memlimiterd.start("freeze_delay_ms=0\n")
    apps, enough = [], meminfo()["MemAvailable"] * 1.3
    while len(apps) * 40 * MIB < enough:  # of data that does not compress
        apps.append(cached(f"app{len(apps)}", "--random verify 40"))
        wait_for(lambda: apps[-1].size() < 4 * MIB, "its reclaim", 120)
        wait_for(lambda: int(read(ZRAM / "mm_stat").split()[2]) < meminfo()["MemTotal"] * 0.56, timeout=120)
    assert written() > 100 * MIB and not lmkd.call("ListKills")
    for each in reversed(apps):
        verify(each)
        each.kill()


def test_a_full_device_costs_only_the_saving_and_an_operators_limit_holds() -> None:
    with open("/var/tmp/small", "wb") as file:
        file.truncate(12 * MIB)
    run("modprobe", "loop")
    loop = run("losetup", "--find", "--show", file.name).stdout.strip()
    defer(lambda: (swap_off(), run("losetup", "-d", loop), Path(file.name).unlink()))
    backed_zram(loop)
    (ZRAM / "writeback_limit").write_text("1024")
    (ZRAM / "writeback_limit_enable").write_text("1")
    memlimiterd.start(QUICK)
    first = cached("first", "verify 40")

    wait_for(lambda: memlimiterd.call("GetStatus")["writeback_error"])
    assert written() == 4 * MIB
    assert (read(ZRAM / "writeback_limit_enable"), read(ZRAM / "writeback_limit")) == ("1", "0")

    (ZRAM / "writeback_limit_enable").write_text("0")
    wait_for(lambda: logged("Cannot write zram0 back to its backing device: No space left"))
    assert "writeback from zram failed" in " ".join(memctl("doctor", check=False).stdout.split())
    verify(first)


@later_release
def test_the_documented_configuration_of_zram_generator() -> None:
    config = example("docs/setup.md", "writeback-device")
    write("/etc/systemd/zram-generator.conf", re.sub(r"/dev/disk/\S+", "/dev/vdc", config))
    run("modprobe", "zram")
    run("/usr/lib/systemd/system-generators/zram-generator", "--setup-device", "zram0")
    run("swapon", "/dev/zram0")
    assert "zram0 can pass idle pages on to /dev/vdc" in memctl("doctor", check=False).stdout

    memlimiterd.start(QUICK)
    first = cached("first", "verify 40")
    wait_for(lambda: written() >= 16 * MIB)
    verify(first)


def test_doctor_says_that_zram_lacks_a_backing_device() -> None:
    zram()
    assert "zram0 has no backing device" in memctl("doctor", check=False).stdout
