"""Devices as they come: a read-only root, and a Raspberry Pi with the settings that it ships with."""
import json
import mmap
import os
import stat
from functools import partial
from pathlib import Path

from harness import (DAEMONS, MIB, app, defer, guest, journal, later_release, lmkd, logged, memctl,
                     memctl_json, meminfo, memlimiterd, pmgd, read, run, systemctl, unit_property, vmstat,
                     wait_for, write, zram)
from harness.command import ensure_account
from harness.machine import allow_watermark_boost
from lmkd_client import assert_dies_alone, assert_only_victim, assert_victims
from test_left_out import uninstall
from test_limiter import declare, limit_set, write_limits
from test_limiter_zram import QUICK, backed_zram, written
from test_pmgd import configure
from test_pmgd_kills import breach
from test_recordings import kill_on_request, recording_of, replay

BOTH_RELEASES = True
TIMEOUT = 480
LOG_WARNING = 4
# Of Debian's kernels for x86, only that of unstable makes the CMA area, so test_newest_kernel has the rest.
STOCK_PI = guest(append="cgroup_disable=memory psi=0 cma=256M")


def make_root_read_only() -> None:
    """The flag of the mount, since that of the file system cannot be set while a deleted file is open."""
    for mount in filter(os.path.ismount, ("/", "/tmp")):
        run("mount", "-o", "remount,bind,ro", mount)
        defer(partial(run, "mount", "-o", "remount,bind,rw", mount))
    assert not any(os.access(path, os.W_OK) for path in ("/etc", "/tmp", "/var/tmp", "/var/lib"))


def warnings(unit: str) -> list[str]:
    return [entry["MESSAGE"] for entry in journal(unit) if int(entry["PRIORITY"]) <= LOG_WARNING]


def failed_writes(unit: str) -> list[str]:
    return [message for message in warnings(unit) if message.startswith("Cannot")]


def test_all_three_work_on_a_read_only_root_and_say_once_what_they_cannot_keep() -> None:
    backed_zram()
    ensure_account(10001)
    configure({"target_cmd": "leaker", "anon_limit_in_mb": 10})
    write_limits(limit_set(0))
    memlimiterd.configure(QUICK)
    make_root_read_only()
    systemctl("start", *(daemon.unit for daemon in DAEMONS))

    browser = app("browser", "verify 30")
    declare(browser, "CACHED_ACTIVITY")
    wait_for(lambda: browser.frozen and written() > 0)
    declare(browser, "TOP")
    browser.verify()
    assert browser.unit in {row["unit"] for row in memctl_json("procstats")}
    browser.kill()
    wait_for(lambda: memlimiterd.call("GetStatus")["writeback_today_bytes"] == written())
    systemctl("reload", *(daemon.unit for daemon in DAEMONS))
    memlimiterd.restart()
    assert memlimiterd.call("GetStatus")["writeback_today_bytes"] == written()
    run("swapoff", "/dev/zram0")

    editor, leak = app("editor", "hold 30"), app("leak", "leak 40")
    assert_only_victim(leak, editor)
    recording = recording_of(leak.pid)
    assert recording.parent == Path("/run/memwarden/recordings")
    assert replay(recording)["victim"]["pid"] == leak.pid
    requested = kill_on_request()
    assert [kill["pid"] for kill in memctl_json("kills", "--all")] == [leak.pid, requested]

    signals = pmgd.signals()
    assert [breach(signals, f"first{uid}", uid) for uid in (10000, 10001)] == ["killed", "killed"]
    pmgd.restart()
    assert [breach(signals, f"again{uid}", uid) for uid in (10000, 10001)] == ["spared", "spared"]

    for daemon, paths in ((lmkd, ["lmkd"]), (pmgd, ["pmgd/history.json"]),
                          (memlimiterd, ["memlimiterd/writeback", "memlimiterd/procstats"])):
        said = failed_writes(daemon.unit)
        assert len(said) == len(paths), said
        for message, path in zip(said, paths):
            assert f"/var/lib/{path}" in message and "Read-only file system" in message, message
        assert unit_property(daemon.unit, "NRestarts") == "0"


def test_the_daemons_see_no_hardware_and_lmkds_hook_has_the_usual_files_of_dev() -> None:
    harmless = {os.stat(f"/dev/{name}").st_rdev for name in "null zero full random urandom tty".split()}
    for daemon in DAEMONS:
        daemon.start()
        files = [path.lstat() for path in Path(f"/proc/{daemon.pid}/root/dev").iterdir()]
        devices = {file.st_rdev for file in files if stat.S_ISCHR(file.st_mode) or stat.S_ISBLK(file.st_mode)}
        assert devices and devices <= harmless, daemon.unit

    shared = write("/dev/shm/shared", "shared ")
    script = f"cat {shared} <(head -c3 /dev/zero | wc -c); : <>/dev/ptmx >/dev/stderr; test -S /dev/log"
    assert run("nsenter", "--mount", "--target", lmkd.pid, "bash", "-ec", script).stdout == "shared 3\n"


def start_on_a_stock_pi() -> None:
    assert "memory" not in read("/sys/fs/cgroup/cgroup.controllers")
    assert not Path("/proc/pressure/memory").exists()
    allow_watermark_boost()
    zram(meminfo()["MemTotal"] // MIB)
    systemctl("start", *(daemon.unit for daemon in DAEMONS))


def assert_that_leaks_die_alone() -> None:
    """The first does not compress, and so leaves zram far from full. The second does."""
    editor, player = app("editor", "verify 60"), app("player", "hold 20")
    noise = app("noise", "--random leak 30")
    assert_dies_alone(noise, editor, player)

    swapped = vmstat()["pswpout"]
    text = app("text", "leak 30")
    text.wait_dead(120)
    assert (vmstat()["pswpout"] - swapped) * mmap.PAGESIZE > 100 * MIB
    editor.verify()
    assert_victims(noise, text)
    assert player.alive


@STOCK_PI
@later_release
def test_on_a_stock_raspberry_pi_a_leak_dies_alone() -> None:
    start_on_a_stock_pi()
    assert_that_leaks_die_alone()


@STOCK_PI
@later_release
def test_on_a_stock_raspberry_pi_each_message_names_the_cure_that_works_there() -> None:
    configure({"target_cmd": "guarded", "high": 64})
    start_on_a_stock_pi()
    findings = json.loads(memctl("doctor", "--json", check=False).stdout)
    remedies = {each["check"]: each["remedy"] for each in findings}
    assert "psi=1" in remedies["psi"] and "cmdline.txt" in remedies["psi"]
    assert "cgroup_enable=memory to the line in cmdline.txt" in remedies["controllers"]

    cure = "on a Raspberry Pi add cgroup_enable=memory to cmdline.txt"
    for daemon in (pmgd, memlimiterd):
        assert logged(cure, daemon.unit) and cure in unit_property(daemon.unit, "StatusText"), daemon.unit
    status = " ".join(memctl("status").stdout.split())
    assert cure in status and "psi=1" in status

    def severity() -> str:
        found = json.loads(memctl("doctor", "--json", check=False).stdout)
        return next(each["severity"] for each in found if each["check"] == "controllers")

    assert severity() == "problem"
    uninstall(Path("/usr/sbin/pmgd"), Path("/usr/sbin/memlimiterd"))
    assert severity() == "advice"
