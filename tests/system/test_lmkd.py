"""lmkd's kills under real pressure."""
import ctypes
import os
import re
import signal
import time
from pathlib import Path
from typing import Callable

from harness import (MIB, App, Process, app, defer, kernel_oom_kills, lmkd, logged, meminfo, run, stays,
                     unit_property, wait_for)
from lmkd_client import assert_dies_alone, assert_victims, own_kills

KILL_LINE = (r"^Kill '(.+)' \((\d+)\), uid (\d+), oom_score_adj (-?\d+) "
             r"to free (\d+)kB rss, (\d+)kB swap; reason: \S.*$")


def killed_units() -> list[str]:
    return [kill["unit"].removesuffix(".service") for kill in own_kills()]


def thread_of(process: Process, name: str) -> int:
    tasks = Path(f"/proc/{process.pid}/task").iterdir()
    return next(int(task.name) for task in tasks if (task / "comm").read_text().strip() == name)


def stop_thread(name: str) -> None:
    """One of lmkd's, until the test ends."""
    seize, interrupt, detach, wait_all = 0x4206, 0x4207, 17, 0x40000000
    ptrace, thread = ctypes.CDLL(None).ptrace, thread_of(lmkd.process, name)
    assert ptrace(seize, thread, 0, 0) == 0 and ptrace(interrupt, thread, 0, 0) == 0
    os.waitpid(thread, wait_all)
    defer(lambda: ptrace(detach, thread, 0, 0))


def shell(name: str, script: str, children: int, score: int) -> tuple[App, list[Process]]:
    parent = app(name, ["/bin/sh", "-c", script], score=score, scope=True)
    wait_for(lambda: len(parent.neighbours()) >= children)
    return parent, parent.neighbours()


def test_apps_die_in_order_and_the_foreground_lives() -> None:
    lmkd.start("ro.lmk.debug=true")
    signals = lmkd.signals()
    foreground, music = app("foreground", "hold 40"), app("music", "hold 20", score=200)
    light, heavy = app("light", "hold 20", score=900), app("heavy", "hold 40", score=900)
    registered = app("registered", "hold 30")
    lmkd.call("Register", "ui", registered.pid, 950)
    hog = app("hog", "leak 40", score=500)
    hog.wait_dead()

    order = [registered.pid, heavy.pid, light.pid, hog.pid]
    signals.wait("Killed", lambda each: each.args[0] == hog.pid)
    assert [each.args[0] for each in signals.all("Killed")] == order
    assert foreground.alive and music.alive and kernel_oom_kills() == 0

    kills = own_kills()
    assert [kill["pid"] for kill in kills] == order
    assert (kills[0]["name"], kills[0]["uid"], kills[0]["score"]) == ("registered", 10000, 950)
    assert (kills[0]["unit"], kills[0]["requester"]) == ("registered.service", "lmkd")
    assert 30 * MIB <= kills[0]["rss_bytes"] < 34 * MIB
    assert lmkd.call("GetKillCount", "ii", 900, 1000) == 3
    assert lmkd.gdbus("GetKillCount", 1001, 1001) == "(uint32 4,)"
    assert lmkd.get("KillCount") == 4

    lines = [re.findall(KILL_LINE, line)[0] for line in logged("^Kill '", "lmkd")]
    assert [int(line[1]) for line in lines] == order
    assert lines[0] == ("registered", str(registered.pid), "10000", "950",
                        str(kills[0]["rss_bytes"] // 1024), "0")
    wait_for(lambda: lmkd.get("Pressure") == "none")


def test_a_hog_dies_without_its_shell() -> None:
    lmkd.start()
    script = "/lab/load idle & " * 20 + "/lab/load --wait leak 80 & wait"
    parent, children = shell("terminal", script, 21, score=300)
    parent.wait_output("waiting")
    hog = max(children, key=lambda child: child.pid)
    hog.signal()
    hog.wait_dead()
    assert parent.alive and all(child.alive for child in children if child is not hog)
    assert_victims(hog)


def test_a_small_perceptible_helper_outlives_a_hog_of_a_lower_score() -> None:
    lmkd.start()
    helper = app("helper", score=200)
    assert_dies_alone(app("hog", "leak 100"), helper)


def test_a_swarm_dies_as_one() -> None:
    lmkd.start()
    bystander = app("bystander", "hold 60", score=500)
    swarm = app("swarm", "--wait swarm 25 4", score=500, properties=["KillMode=process"])
    cgroup = swarm.cgroup
    swarm.signal()
    swarm.wait_dead()
    wait_for(lambda: not cgroup.exists())
    (kill,) = wait_for(own_kills)
    assert kill["pid"] == swarm.pid and kill["processes"] > 20
    assert bystander.alive and kernel_oom_kills() == 0


def test_a_throttled_cgroup_costs_nobody_their_life() -> None:
    lmkd.start("ro.lmk.psi_complete_stall_ms=100")
    cached = app("cached", "hold 20", score=950)
    stalled = Path("/proc/pressure/memory").read_text
    before = int(stalled().split("total=")[-1])
    thrasher = app("thrasher", "churn 200", score=500, properties=["MemoryHigh=20M"])
    wait_for(lambda: int(stalled().split("total=")[-1]) - before > 2_000_000, "2 s of full stall")
    assert cached.alive and thrasher.alive and lmkd.get("KillCount") == 0


def test_the_stall_thresholds_decide_whether_lmkd_wakes() -> None:
    app("thrasher", "churn 200", properties=["MemoryHigh=20M"])
    lmkd.start("ro.lmk.predict=false\nro.lmk.psi_partial_stall_ms=0\nro.lmk.psi_complete_stall_ms=0")
    daemon = lmkd.process
    status = Path(f"/proc/{daemon.pid}/task/{thread_of(daemon, 'killer')}/status")

    def wake_ups() -> int:
        return int(re.findall(r"\nvoluntary_ctxt_switches:\s+(\d+)", status.read_text())[0])

    def sleeps_on() -> bool:
        before = wake_ups()
        time.sleep(2)
        return wake_ups() == before

    wait_for(sleeps_on)
    for partial, complete in ((20, 0), (0, 20)):
        lmkd.configure(f"ro.lmk.predict=false\nro.lmk.psi_partial_stall_ms={partial}\n"
                       f"ro.lmk.psi_complete_stall_ms={complete}")
        lmkd.call("Reload")
        enough = wake_ups() + 15  # more than the poll that may be under way
        wait_for(lambda: wake_ups() > enough)


def pause(process: Process) -> Callable[[], None]:
    def resume() -> None:
        process.signal(signal.SIGCONT)

    process.signal(signal.SIGSTOP)
    defer(resume)
    return resume


def test_a_kill_waits_for_neither_bus_nor_journal() -> None:
    lmkd.start("ro.lmk.debug=true")
    signals = lmkd.signals()
    hog = app("hog", "--wait leak 80", score=500)
    daemons = [Process(int(unit_property(unit, "MainPID"))) for unit in ("dbus", "systemd-journald")]
    resumers = [pause(each) for each in daemons]
    hog.signal()
    hog.wait_dead()
    assert kernel_oom_kills() == 0

    for resume in resumers:
        resume()
    assert signals.wait("Killed").args[0] == hog.pid
    wait_for(lambda: logged(f"^Kill 'hog' \\({hog.pid}\\)", "lmkd"))


def test_the_kill_path_is_locked_and_real_time() -> None:
    lmkd.start()
    daemon = lmkd.process
    killer = thread_of(daemon, "killer")

    def major_faults() -> int:
        return int(Path(f"/proc/{daemon.pid}/task/{killer}/stat").read_text().rpartition(")")[2].split()[9])

    assert os.sched_getscheduler(killer) == os.SCHED_FIFO
    assert os.sched_getscheduler(daemon.pid) == os.SCHED_OTHER
    assert daemon.size("VmLck") > 0
    before = major_faults()
    Path("/proc/sys/vm/drop_caches").write_text("3")
    app("hog", "leak 100", score=500).wait_dead()
    assert major_faults() == before
    assert wait_for(killed_units) == ["hog"]


def fill_memory_until_dead(victim: App) -> None:
    """Ends slowly, so that memory is short for several of the watchdog's periods before it is gone."""
    filler = Path("/dev/shm/filler")
    run("mount", "-o", "remount,size=100%", "/dev/shm")
    with filler.open("wb", buffering=0) as file:
        defer(filler.unlink)
        while meminfo()["MemAvailable"] > meminfo()["MemTotal"] // 40 and victim.alive:
            file.write(bytes(MIB))
        while victim.alive:
            time.sleep(1)
            file.write(bytes(MIB))
        file.truncate(0)


def test_the_watchdog_kills_for_a_hung_killer_only_in_a_shortage() -> None:
    lmkd.start()
    cached = app("cached", "hold 40", score=900)
    stop_thread("killer")

    wait_for(lambda: logged("^lmkd watchdog timed out!$", "lmkd"))
    stays(lambda: cached.alive, 1)

    fill_memory_until_dead(cached)
    assert wait_for(own_kills)[0]["reason"] == "WATCHDOG"
    assert kernel_oom_kills() == 0
