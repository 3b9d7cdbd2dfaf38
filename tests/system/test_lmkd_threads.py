"""lmkd's threads keep to their own data, and those that kill never allocate."""
from pathlib import Path

from harness import (Skipped, app, drop_in, guest, lmkd, logged, needs_thread_sanitizer, systemctl,
                     unit_property, wait_for, write)
from lmkd_client import kills, pidfd_of, request_kill
from test_lmkd import fill_memory_until_dead, stop_thread

TIMEOUT = 400
PRELOAD = Path("/lab/forbid-malloc.so")


def kill_by_every_thread(growth: int) -> None:
    """The killer, with a hook and a grace period, then the main thread, then the watchdog."""
    hook = write("/run/lab/kill-hook", "#!/bin/sh\nwhile read -r line; do echo 0; done\n", 0o755)
    lmkd.start()
    daemon = lmkd.process
    front, cached = app("front", "frames 60 20 1000"), app("cached", "swarm 4 8", score=900)
    lmkd.call("Register", "ui", front.pid, 0)
    hog = app("hog", f"leak {growth}", score=500)
    lmkd.configure(f"ro.lmk.before_kill_hook={hook}\nro.lmk.term_grace_ms=200\n")

    def asked_until_dead() -> bool:
        lmkd.call("Register", "ui", front.pid, 0)
        return not (lmkd.call("ListCandidates") and lmkd.get("Headroom") >= 0 and hog.alive)

    lmkd.call("Reload")
    wait_for(asked_until_dead, timeout=120)
    assert not cached.alive and front.alive
    request_kill(pidfd_of(front.pid))
    front.wait_dead()

    last = app("last", "hold 40", score=900)
    stop_thread("killer")
    fill_memory_until_dead(last)
    wait_for(lambda: any(kill["reason"] == "WATCHDOG" for kill in kills()))
    assert daemon.alive


def forbid_malloc(threads: str) -> None:
    if not PRELOAD.exists():
        raise Skipped("this build has no library to replace malloc() with")
    drop_in(lmkd.unit, f"[Service]\nRestart=no\nEnvironment=LD_PRELOAD={PRELOAD} FORBID_MALLOC=,{threads},")


def test_the_kill_path_does_not_allocate() -> None:
    forbid_malloc("killer,watchdog,reaper,working-set")
    kill_by_every_thread(40)
    assert not logged("has allocated")


def test_an_allocation_in_a_forbidden_thread_is_caught() -> None:
    forbid_malloc("lmkd")
    lmkd.expect_failure("signal")
    systemctl("start", lmkd.unit, check=False)
    wait_for(lambda: logged("^lmkd has allocated$"))
    assert unit_property(lmkd.unit, "ActiveState") != "active"


@needs_thread_sanitizer
@guest(mem=1024, cpus=2)
def test_thread_sanitizer_finds_no_race_under_pressure() -> None:
    drop_in(lmkd.unit, "[Service]\nRestart=no\nExecStart=\nExecStart=/lab/lmkd-tsan\n"
                       "Environment=TSAN_OPTIONS=verbosity=1:report_thread_leaks=0")
    kill_by_every_thread(60)
    assert logged("Running under ThreadSanitizer")
    assert not logged("WARNING: ThreadSanitizer")
