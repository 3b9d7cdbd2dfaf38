"""From the one package of a release to the packages of this tree, and through a soft reboot."""
import re
from pathlib import Path
from typing import Any

from harness import (DAEMONS, MIB, Skipped, app, drop_in, ends_boot, has_owner, later_release, lmkd, memctl,
                     memctl_json, memlimiterd, needs_packages, pmgd, read, run, systemctl, timeout,
                     unit_property, wait_for, zram)
from lmkd_client import kills, registered
from test_install import members
from test_limiter import NO_LIMITS, NOT_VISIBLE, declare, launcher, limit_set, wait_limits, write_limits
from test_pmgd import HISTORY, configure, wait_high

PACKAGES = Path("/lab/packages")
SETTINGS = {lmkd: "ro.lmk.kill_timeout_ms=77\n", memlimiterd: "freeze_delay_ms=0\nstuck_kill_secs=99\n"}


def install(folder: str) -> list[str]:
    """Returns the names of the packages."""
    files = {file.name.split("_")[0]: file for file in (PACKAGES / folder).glob("*.deb")}
    # The others break the old memwarden, so that is replaced first.
    run("dpkg", "--install", *(files[name] for name in sorted(files)), timeout=400)
    return sorted(files)


def json_keys(value: Any, path: str) -> set[str]:
    """Each with its type: "status.lmkd.running: bool"."""
    if isinstance(value, dict):
        return set().union(*(json_keys(item, f"{path}.{key}") for key, item in value.items()))
    if isinstance(value, list):
        return set().union(*(json_keys(item, path) for item in value))
    return {f"{path}: {type(value).__name__}"}


def interface(pid: int, packages: list[str]) -> set[str]:
    """All that a program can rely on, as far as the installed release shows it."""
    found = set()
    for daemon in DAEMONS:
        xml = daemon.call("Introspect", interface="org.freedesktop.DBus.Introspectable")
        found |= {f"{daemon.name} {key} {value}" for key, value in members(xml, daemon.interface).items()}
        found |= {f"{daemon.program} {flag}"
                  for flag in re.findall(r"--[\w-]+", run(daemon.program, "-h").stdout)}
        found |= {f"{daemon.program} {key}"
                  for key in re.findall(r"^([\w.]+)=", run(daemon.program, "--check-config").stdout, re.M)}
    found |= json_keys(memlimiterd.call("ListProcesses"), "ListProcesses")

    for command in re.findall(r"^  ([a-z][a-z-]+)\b", memctl("--help").stdout, re.M):
        found |= {f"memctl {command} {flag}"
                  for flag in ["", *re.findall(r"--[\w-]+", memctl(command, "--help", check=False).stdout)]}
    for command in ("status", "candidates", "kills", "targets", "memory-limiter status", "meminfo",
                    "procrank", "librank", "procstats", "dmabuf", "zram", f"meminfo {pid}",
                    f"showmap {pid}"):
        found |= json_keys(memctl_json(*command.split()), command)
    found |= {f"metric {name}" for name in re.findall(r"^# TYPE (\S+ \S+)", memctl("metrics").stdout, re.M)}
    found |= {re.sub(r"^/usr|\.gz$", "", path) for path in run("dpkg", "-L", *packages).stdout.split()}
    return found


def remembered() -> dict[str, object]:
    return {
        "registered": registered(),
        "kills": [(kill["pid"], kill["requester"], kill["reason"], kill["time_usec"]) for kill in kills()],
        "apps": [[each[key] for key in ("pid", "state", "score", "manual", "frozen", "high_bytes", "cgroup")]
                 for each in memlimiterd.call("ListProcesses")],
        "ignored": memlimiterd.call("GetStatus")["ignored"],
        "targets": [(each["target_cmd"], each["pid"], each["kills_left"])
                    for each in pmgd.call("ListTargets")],
        "levels": lmkd.get("MinfreeLevels"),
        "timeout": lmkd.get("Settings")["ro.lmk.kill_timeout_ms"],
        "files": [read(path) for path in (HISTORY, *(daemon.config for daemon in DAEMONS))],
    }


@needs_packages
@ends_boot
@timeout(900)
def test_an_upgrade_keeps_all_state_and_every_interface() -> None:
    if not (PACKAGES / "released").exists():
        raise Skipped("this tree has no git history to build the last release from")
    zram()
    packages = install("released")
    write_limits(limit_set(0))
    configure({"target_cmd": "leaker", "uid": 10000, "anon_limit_in_mb": 10},
              {"target_cmd": "guarded", "uid": 10000, "high": 64})
    for daemon, settings in SETTINGS.items():
        daemon.configure(settings)
    systemctl("restart", "memwarden.target")
    assert lmkd.get("Version") == run("dpkg-query", "-Wf${Version}", "memwarden").stdout

    scored, manual, guarded = app("scored"), app("manual"), app("guarded")
    frozen = [app("plain", "verify 10"), app("stops", "verify 10", properties=["ExecStop=/bin/true"])]
    _, (moved,) = launcher("launcher", "idle")
    lmkd.call("Register", "ui", scored.pid, 777)
    lmkd.call("SetMinfreeLevels", "a(ti)", [(20 * MIB, 900)])
    memlimiterd.call("Ignore", "s", "4242")
    for each in (manual, moved, *frozen):
        declare(each, "SERVICE")
    memlimiterd.call("SetManualLimit", "ut", manual.pid, 33 * MIB)
    for each in frozen:
        declare(each, "CACHED_ACTIVITY")
    app("leaker", "hold 16", ready=False).wait_dead()
    wait_for(lambda: memlimiterd.call("GetStatus")["frozen"] == 2 and "exit_usec" in kills()[0])
    wait_limits(moved, NOT_VISIBLE)
    wait_high(guarded, 64)
    released, before = interface(scored.pid, packages), remembered()
    old = [daemon.process for daemon in DAEMONS]
    assert len(released) > 400, "most of the released interface was missed"

    packages = install("present")
    assert not any(each.alive for each in old) and systemctl("is-enabled", "memwarden.target") == "enabled"
    assert all(each.get("Version") in run(each.program, "--version").stdout.split() for each in DAEMONS)
    wait_for(lambda: memlimiterd.call("GetStatus")["frozen"] == 2 and len(registered()) == 5)
    wait_high(guarded, 64)
    assert remembered() == before
    lost = released - interface(scored.pid, packages)
    assert not lost, sorted(lost)
    wait_limits(manual, (33, 33))
    wait_limits(moved, NOT_VISIBLE)

    declare(frozen[0], "TOP")
    frozen[0].verify()
    run("dpkg", "--purge", *packages, timeout=400)
    for each in (manual, guarded, moved, *frozen):
        assert not each.frozen
        wait_limits(each, NO_LIMITS)
    frozen[1].verify()


@later_release
@ends_boot
@timeout(400)
def test_a_soft_reboot_counts_as_a_boot() -> None:
    drop_in("lab-job.service",
            "[Unit]\nDefaultDependencies=no\nSurviveFinalKillSignal=yes\nIgnoreOnIsolate=yes")
    configure({"target_cmd": "leaker", "uid": 10000, "anon_limit_in_mb": 10})
    systemctl("start", "memwarden.target")
    levels, old = lmkd.get("MinfreeLevels"), pmgd.process
    lmkd.call("SetMinfreeLevels", "a(ti)", [(20 * MIB, 900)])
    memlimiterd.call("Ignore", "s", "all")
    app("leaker", "hold 16", ready=False).wait_dead()
    assert kills() and pmgd.call("ListTargets")[0]["kills_left"] == 0

    systemctl("soft-reboot", check=False)
    old.wait_dead()
    wait_for(lambda: systemctl("show", "-P", "SoftRebootsCount", check=False) == "1"
             and unit_property("memwarden.target", "ActiveState") == "active", timeout=200)
    wait_for(lambda: all(has_owner(daemon.name) for daemon in DAEMONS))
    assert pmgd.call("ListTargets")[0]["kills_left"] == 1
    assert (lmkd.get("KillCount"), lmkd.get("MinfreeLevels")) == (0, levels)
    assert memlimiterd.call("GetStatus")["ignored"] == "none"

    app("again", "hold 16", argv0="leaker", ready=False).wait_dead()
    pmgd.restart()
    assert pmgd.call("ListTargets")[0]["kills_left"] == 0
