"""Recordings, the history of kills, the dry run and the report."""
import json
import os
import re
import shutil
import signal
from pathlib import Path
from typing import Any

from harness import (DAEMONS, MIB, Skipped, User, app, defer, ends_boot, guest, journal, kernel_victims, lmkd,
                     logged, memctl, memctl_json, meminfo, memlimiterd, pmgd, read, reboot,
                     replay_on_the_host, run, spawn, stays, systemctl, timeout, wait_for, work_folder, write)
from lmkd_client import kills, pidfd_of, request_kill

DRY_RUN = "5b0e7a91c3d84f26a17c94e2d6b8f035"
FOLDER = Path("/var/lib/lmkd")
FLOOR = "ro.lmk.min_available_percent=40\n"
HOSTILE = "<i>&\"x'"


def replay(path: object, *arguments: object, user: User | None = None) -> Any:
    return json.loads(run("/usr/sbin/lmkd", "--replay", path, "--json", *arguments, user=user).stdout)


def recording_of(pid: int) -> Path:
    """Its record is amended if the file goes elsewhere than was expected."""
    return wait_for(lambda: next((path for kill in memctl_json("kills") if kill["pid"] == pid
                                  if (path := Path(kill["recording"])).is_file()), None))


def metric(name: str) -> int:
    return sum(each["value"] for each in memctl_json("metrics") if each["name"] == f"memwarden_{name}")


def kill_on_request() -> int:
    victim = app("victim", "hold 2")
    assert request_kill(pidfd_of(victim.pid)) == "('killed',)"
    victim.wait_dead()
    systemctl("reset-failed")
    return victim.pid


def mount_tmpfs(path: object, options: str) -> None:
    os.makedirs(str(path), exist_ok=True)
    run("mount", "-t", "tmpfs", "-o", options, "tmpfs", path)
    defer(lambda: run("umount", "--lazy", path))


def test_a_kill_replays_without_privilege_and_under_other_settings() -> None:
    write("/etc/memwarden/lmkd.conf", FLOOR)
    lmkd.start()
    editor, leak = app("editor", "hold 30"), app("leak", "leak 30")
    (kill,) = kills()
    copy = shutil.copy(recording_of(leak.pid), "/run/copy.rec")
    defer(lambda: os.unlink(copy))
    os.chmod(copy, 0o644)
    assert Path(kill["recording"]).parent == FOLDER and kill["recording"] in memctl("kills", leak.pid).stdout

    same = replay(copy, user=User(10001))
    assert same["same"] and same["complete"] and "parted_usec" not in same
    assert (same["rule"], same["victim"]["pid"]) == ("floor", leak.pid)
    assert {each["pid"]: each["status"] for each in same["apps"]}[editor.pid] == "it is not to blame"

    later = replay(copy, "--config", write(work_folder() / "none.conf", ""))
    assert later["victim"] is None and later["parted_usec"] == same["time_usec"]
    earlier = replay(copy, "--config", write(work_folder() / "a.conf", "ro.lmk.min_available_percent=60"))
    assert earlier["victim"] and earlier["parted_usec"] < same["time_usec"]
    other = write(work_folder() / "b.conf", FLOOR + "ro.lmk.prefer=editor.service")
    words = run("lmkd", "--replay", copy, "--config", other).stdout
    assert f"kills 'editor' ({editor.pid})" in words and "can no longer tell" in words
    assert "not a recording" in run("lmkd", "--replay", other, check=False).stderr


def kill_of_a_leak() -> Any:
    """With default settings. If the kernel comes first there is no recording, so then another leaks."""
    while True:
        leak = app("leak", "leak 20")
        leak.wait_dead(timeout=120)
        systemctl("reset-failed")
        if leak.pid not in kernel_victims():
            recording_of(leak.pid)
            return memctl_json("kills")[-1]


@timeout(300)
def test_a_kill_replays_on_another_machine() -> None:
    lmkd.start()
    editor = app("editor", "hold 60")
    kill = kill_of_a_leak()
    assert editor.alive and kill["unit"] == "leak.service"
    replay_on_the_host(kill)


def check_the_kill_of_the_boot_before() -> None:
    assert memctl_json("kills") == []
    kill = memctl_json("kills", "--all")[-1]
    assert kill["earlier_boot"] and (kill["unit"], kill["requester"]) == ("leak.service", "lmkd")
    replay_on_the_host(kill)


@guest(reboots=True)
@ends_boot
@timeout(300)
def test_a_kill_and_its_recording_outlive_a_reboot() -> None:
    lmkd.start()
    kill_of_a_leak()
    reboot(then=check_the_kill_of_the_boot_before)


def test_recording_on_request_goes_through_a_kill_and_a_restart() -> None:
    write("/etc/memwarden/lmkd.conf", FLOOR)
    lmkd.start()
    path = work_folder() / "asked.rec"
    recorder = spawn("memctl", "record", "--output", path)
    wait_for(lambda: path.exists() and path.stat().st_size)
    lmkd.restart()
    leak = app("leak", "leak 30")
    kills()
    recorder.signal(signal.SIGINT)
    recorder.wait_dead()
    result = replay(path)
    assert result["complete"] and result["same"] and result["gaps"] == 1
    assert result["victim"]["pid"] == result["recorded"][0]["pid"] == leak.pid

    memctl("record", "--duration", 1, "--output", path)
    result = replay(path)
    assert result["complete"] and result["apps"]
    assert "needs root" in memctl("record", "-o", "/dev/null", check=False, user=User(10001)).stderr


def test_a_full_or_read_only_folder_costs_no_kill() -> None:
    mount_tmpfs(FOLDER, "size=4k")
    write(FOLDER / "filler", "takes the only page")
    lmkd.start()
    assert recording_of(kill_on_request()).parent == Path("/run/memwarden/recordings")
    run("mount", "-o", "remount,ro,size=4m", FOLDER)
    pid = kill_on_request()
    assert replay(recording_of(pid))["recorded"][0]["pid"] == pid
    assert len(logged("Cannot keep kills in /var/lib/lmkd: No space", "lmkd")) == 1

    run("mount", "-o", "remount,rw", FOLDER)
    assert recording_of(kill_on_request()).parent == FOLDER
    assert len(memctl_json("kills", "--all")) == lmkd.get("KillCount") == 3


def test_the_kernels_kills_are_listed_and_are_not_ours() -> None:
    lmkd.start()
    signals = lmkd.signals()
    pids = []
    for name in ("first", "second"):
        victim = app(name, "leak 20", uid=10002, properties=["MemoryMax=24M"])
        victim.wait_dead()
        pids.append(victim.pid)
        wait_for(lambda: [kill["pid"] for kill in memctl_json("kills")] == pids)
        lmkd.restart()
    first = memctl_json("kills", "--all")[0]
    assert (first["requester"], first["name"], first["uid"]) == ("kernel", "first", 10002)
    assert first["unit"] == "first.service"
    assert 16 * MIB < first["rss_bytes"] < 32 * MIB
    assert "The kernel ran out" in memctl("kills", pids[0]).stdout
    assert metric("kills_total") == lmkd.call("GetKillCount", "ii", 1001, 1001) == 0
    assert metric("kernel_kills_total") == 2
    assert not signals.all("Killed") and len(memctl_json("kills", "--all")) == 2


def test_an_explanation_names_a_full_tmpfs() -> None:
    lmkd.start()
    mount_tmpfs("/run/scratch", "size=450M")
    run("fallocate", "-l", meminfo()["MemAvailable"] - 70 * MIB, "/run/scratch/image")
    mail = app("mail", "leak 10")
    mail.wait_dead(120)
    wait_for(lambda: "tmpfs on /run/scratch" in memctl("kills", mail.pid, check=False).stdout)


def test_one_switch_observes_and_counts_each_shortage_once() -> None:
    write("/etc/memwarden/memwarden.conf", "dry_run=true\n")
    write("/etc/memwarden/lmkd.conf", FLOOR)
    write("/etc/memwarden/apps.d/capped.conf", "unit=capped.service\nanon_limit_in_mb=10\n")
    for daemon in DAEMONS:
        daemon.start()
    assert pmgd.get("DryRun")
    cached = app("cached", "hold 20")
    memlimiterd.call("SetState", "us", cached.pid, "CACHED_ACTIVITY")

    for shortage in (1, 2):
        hog = app(f"hog{shortage}", f"hold {(meminfo()['MemAvailable'] - meminfo()['MemTotal'] // 3) // MIB}")
        wait_for(lambda: metric("dry_run_kills_total") == shortage)
        stays(lambda: lmkd.get("DryRunKillCount") == shortage, 5)
        hog.kill()
        wait_for(lambda: lmkd.get("Pressure") == "none")
        stays(lambda: lmkd.get("Headroom") > 0, 7)
    entries = journal(MESSAGE_ID=DRY_RUN)
    victims = [(each["MEMWARDEN_UNIT"], each["MEMWARDEN_SCORE"]) for each in entries]
    assert victims == [("cached.service", "900")] * 2
    assert replay(entries[1]["MEMWARDEN_RECORDING"])["victim"]["pid"] == cached.pid

    capped = app("capped", "hold 16")
    wait_for(lambda: metric("dry_run_kills_total") == 3)
    assert replay(recording_of(capped.pid))["recorded"][0]["requester"] == "pmgd"
    assert cached.alive and capped.alive and cached.score == 0 and not cached.frozen
    assert metric("kills_total") == 0 and not lmkd.call("ListKills") and "(dry run)" in memctl("kills").stdout

    write("/etc/memwarden/memwarden.conf", "dry_run=false\n")
    for daemon in DAEMONS:
        systemctl("reload", daemon.unit)
        wait_for(lambda: logged("dry_run has changed, which takes a restart", daemon.unit))


def test_an_apps_metrics_are_those_of_all_its_processes() -> None:
    memlimiterd.start()
    wrapped = app("wrapped", ["sh", "-c", "/lab/load hold 30 & /lab/load hold 30; true"])
    wait_for(lambda: int(wrapped.attribute("memory.current")) > 60 * MIB)
    memctl("state", "wrapped", "TOP")
    assert 58 * MIB < metric("app_rss_bytes") < 75 * MIB


def test_a_trace_that_was_cut_short_is_a_bare_array() -> None:
    path = work_folder() / "trace.json"
    tracer = spawn("memctl", "trace", "--output", path)
    wait_for(lambda: path.exists() and read(path).count('"Memory"') > 3)
    tracer.kill()
    assert len(json.loads(read(path) + "]")) > 3
    memctl("trace", "--output", path, "--duration", 0.5)
    assert json.loads(read(path))["traceEvents"]
    assert json.loads(memctl("trace", "--array", "--duration", 0.5).stdout)[0]["name"] == "Start"


def render(page: Path, width: int) -> dict[str, Any]:
    """What Chromium makes of the page in a frame of that width."""
    frame = write(work_folder() / "frame.html", f"""<iframe width={width} src={page.name} onload="
        const page = this.contentDocument, count = what => page.querySelectorAll(what).length;
        page.querySelectorAll('details').forEach(each => each.open = true);
        document.title = JSON.stringify([page.documentElement.scrollWidth, count('i, script, img, link'),
            count('svg line.kill'), page.querySelector('h3').innerText])"></iframe>""")
    dom = run("chromium", "--headless", "--no-sandbox", "--disable-gpu", "--no-first-run",
              "--ipc-connection-timeout=280", f"--user-data-dir={work_folder()}/profile",
              "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND",
              "--allow-file-access-from-files", "--dump-dom", frame, env={"HOME": str(work_folder())},
              timeout=400).stdout
    (title,) = re.findall("<title>(.*)</title>", dom)
    values = json.loads(title.replace("&lt;", "<").replace("&gt;", ">").replace("&amp;", "&"))
    return dict(zip(("width", "foreign", "marks", "heading"), values))


@guest(mem=1024)
@timeout(600)
def test_a_report_stands_alone_and_fits_a_phone() -> None:
    if not shutil.which("chromium"):
        raise Skipped("this distribution has no Chromium package")
    write("/etc/memwarden/lmkd.conf", "ro.lmk.min_available_percent=60\n")
    lmkd.start()
    hostile = shutil.copy("/lab/load", work_folder() / HOSTILE)
    app("keeper", ["sh", "-c", "sleep infinity; : --password=hunter2"])
    leak = spawn(hostile, "leak", 60, score=0)
    recording = recording_of(leak.pid)

    page = work_folder() / "report.html"
    memctl("report", "--output", page)
    text = read(page)
    for part in (os.uname().release, "The doctor's findings", "ro.lmk.min_available_percent",
                 "the rule floor", "it is not to blame", "grew by"):
        assert part in text, part
    assert "hunter2" not in text and "hunter2" in memctl("report", "--command-lines").stdout
    assert not re.search(r"(src|href)=|url\(|@import", text)
    lmkd.stop()
    assert memctl("report", recording).stdout.count("<svg") == 3
    shown = render(page, 360)
    assert shown.pop("width") <= 360
    assert shown == {"foreign": 0, "marks": 3, "heading": f"{HOSTILE} ({leak.pid}) was killed"}
