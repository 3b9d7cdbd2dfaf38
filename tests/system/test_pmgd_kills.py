"""When the guardian kills and when it does not: timers, on_breach, the budget and its history."""
import json
import os
import signal
import time
from pathlib import Path
from typing import Any

from harness import (MIB, App, Signals, app, defer, drop_in, logged, pmgd, read, run, spawn, stays, wait_for,
                     write, zram)
from harness.apps import LOAD
from test_pmgd import HISTORY, configure, guard, record_of, wait_high


def wait_phase(process: App, phase: str) -> None:
    wait_for(lambda: record_of(process).get("phase") == phase, f"the phase {phase} of {process}")


def breach(signals: Signals, name: str, uid: int = 10000) -> str:
    """Starts a "leaker" that is over 10 MiB, and tells whether it was "killed" or "spared"."""
    process = app(name, "--wait hold 16", argv0="leaker", uid=uid)
    process.signal()
    details = signals.wait("LimitExceeded", lambda each: each.args[0] == process.pid).args[3]
    if details["action"] == "kill":
        process.wait_dead()
        return "killed"
    assert record_of(process)["phase"] == "over-limit" and process.alive
    process.kill()
    return "spared"


def counts(path: str = HISTORY) -> dict[Any, int]:
    return {each.get("uid"): each["count"] for each in json.loads(read(path))["kills"]}


def hook(script: str) -> str:
    defer(lambda: Path("/run/hook-ran").unlink(missing_ok=True))
    return str(write("/run/hook", f"#!/bin/sh\n{script}\n", 0o755))


def wait_hook() -> str:
    return wait_for(lambda: Path("/run/hook-ran").exists() and read("/run/hook-ran"), "the hook")


def test_androids_example_files_work_in_androids_places() -> None:
    write("/vendor/etc/task_profiles.json", {
        "Attributes": [{"Name": "MemHigh", "Controller": "memory", "File": "memory.high"}],
        "Profiles": [{"Name": "SystemServerMemoryHighLimit", "Actions": [
            {"Name": "SetAttribute", "Params": {"Name": "MemHigh", "Value": "324M"}}]}]})
    write("/vendor/etc/pmgd/config.json", {"targets": [
        {"target_cmd": "system_server", "uid": 1000, "reclaim_wait_time_secs": 5,
         "mem_limit_profile": "SystemServerMemoryHighLimit", "anon_limit_in_mb": 90}]})
    write("/data/misc/pmgd/history.json", "{}")
    pmgd.start()
    signals = pmgd.signals()
    server = app("system_server", "--wait leak 100 300", uid=1000)
    wait_high(server, 324)
    server.signal()
    server.wait_dead()

    details = signals.wait("Killed").args[3]
    assert details["reason"] == "ANON_LIMIT" and 90 * MIB < details["anon_bytes"] < 150 * MIB, details
    assert counts("/data/misc/pmgd/history.json") == {1000: 1} and not Path(HISTORY).exists()


def test_each_process_has_its_own_timer_on_the_monotonic_clock() -> None:
    common = {"uid": 10000, "high": 24, "max_kills_per_boot": 2}
    configure({"target_cmd": "patient", "reclaim_wait_time_secs": 3600, **common},
              {"target_cmd": "strict", "reclaim_wait_time_secs": 0, **common})
    pmgd.start()
    patient = app("patient", "--wait churn 100")
    first, second = (app(name, "--wait leak 40 60", argv0="strict") for name in ("first", "second"))
    for each in (patient, first, second):
        wait_high(each, 24)
    # Back and then forward, so that later tests find no journal entries from their future.
    time.clock_settime(time.CLOCK_REALTIME, time.time() - 7200)
    try:
        patient.signal()
        wait_phase(patient, "grace")
    finally:
        time.clock_settime(time.CLOCK_REALTIME, time.time() + 7200)
    first.signal()
    first.wait_dead()
    assert record_of(second)["phase"] == "watching"
    second.signal()
    second.wait_dead()
    assert record_of(patient)["phase"] == "grace"


def test_a_process_that_recovers_within_the_grace_period_lives() -> None:
    guard("spiky", high=24, anon_limit_in_mb=100, reclaim_wait_time_secs=6)
    signals = pmgd.signals()
    spiky = app("spiky", "--wait spike 40 1")
    wait_high(spiky, 24)
    spiky.signal()
    wait_phase(spiky, "grace")
    assert spiky.counters("memory.events")["high"] > 0
    zram()  # it was throttled with nothing to reclaim, and now reclaim succeeds
    spiky.wait_output("freed")
    wait_phase(spiky, "watching")
    assert spiky.alive and not signals.all()


def test_a_leak_into_swap_counts_if_asked() -> None:
    zram()
    configure(*({"target_cmd": name, "uid": 10000, "high": 16, "anon_limit_in_mb": 30,
                 "reclaim_wait_time_secs": 3600, "anon_includes_swap": name == "counted"}
                for name in ("counted", "uncounted")))
    pmgd.start()
    counted, uncounted = app("counted", "--wait hold 40"), app("uncounted", "--wait hold 40")
    for each in (counted, uncounted):
        wait_high(each, 16)
        each.signal()
    counted.wait_dead()
    uncounted.wait_output("ready")
    assert record_of(uncounted)["anon_bytes"] < 30 * MIB


def test_kills_are_counted_by_uid_until_the_next_boot() -> None:
    configure({"target_cmd": "leaker", "anon_limit_in_mb": 10, "max_kills_per_boot": 2})
    pmgd.start()
    signals = pmgd.signals()
    assert breach(signals, "one") == "killed"
    pmgd.kill()
    assert [breach(signals, name) for name in ("two", "three")] == ["killed", "spared"]
    assert breach(signals, "stranger", uid=10001) == "killed"
    assert counts() == {10000: 2, 10001: 1} and os.listdir(Path(HISTORY).parent) == ["history.json"]

    boot_id = write("/run/next-boot-id", "01234567-89ab-4def-8123-456789abcdef\n")
    drop_in("pmgd.service", f"[Service]\nBindReadOnlyPaths={boot_id}:/proc/sys/kernel/random/boot_id\n")
    pmgd.restart()
    assert breach(signals, "rebooted") == "killed" and counts() == {10000: 1}


def test_androids_history_is_read_and_a_corrupt_one_kept() -> None:
    now = int(time.time())
    write(HISTORY, {"last_kill_time": now, "last_process_kill_time": {"leaker": now}})
    guard("leaker", anon_limit_in_mb=10)
    signals = pmgd.signals()
    assert breach(signals, "one") == "spared"

    write(HISTORY, '{"version": 1, "boo')
    pmgd.restart()
    assert breach(signals, "two") == "killed" and counts() == {10000: 1}
    assert read(f"{HISTORY}.corrupt") == '{"version": 1, "boo'


def test_a_full_or_read_only_disk_allows_one_kill_and_no_loop() -> None:
    folder = Path(HISTORY).parent
    folder.mkdir()
    run("mount", "-t", "tmpfs", "-o", "size=4k", "tmpfs", folder)
    defer(lambda: run("umount", "-l", folder))
    (folder / "history.json").write_text("{}")
    configure({"target_cmd": "leaker", "anon_limit_in_mb": 10})
    pmgd.start()
    signals = pmgd.signals()

    assert breach(signals, "full") == "killed"
    run("mount", "-o", "remount,ro", folder)
    assert breach(signals, "read-only", uid=10001) == "killed"
    pmgd.kill()
    assert [breach(signals, f"again{uid}", uid) for uid in (10000, 10001)] == ["spared", "spared"]
    assert logged("history.json: No space left") and logged("history.json: Read-only")
    assert read(HISTORY) == "{}"


def test_on_breach_sees_the_living_process_and_is_stopped_at_its_deadline() -> None:
    program = hook('sleep 999 & echo "$1 $(cat /proc/$1/comm /proc/self/oom_score_adj) $(nice) $!'
                   ' $MEMWARDEN_REASON $MEMWARDEN_TARGET_CMD ${NOTIFY_SOCKET:-none}" >/run/hook-ran; wait')
    guard("leaker", anon_limit_in_mb=10, on_breach=program, on_breach_timeout_secs=3)
    leaker = app("leaker", "hold 16", ready=False)
    pid, comm, score, nice, sleeper, *rest = wait_hook().split()
    assert (int(pid), comm, score, nice) == (leaker.pid, "leaker", "500", "0")
    assert rest == ["ANON_LIMIT", "leaker", "none"]
    leaker.wait_dead()
    wait_for(lambda: not Path("/proc", sleeper).exists(), "the end of the hook's child")
    assert logged("on_breach: /run/hook is out of time")


def test_pages_given_up_with_madv_free_do_not_count_until_they_are_used_again() -> None:
    guard("python3", anon_limit_in_mb=50)
    signals = pmgd.signals()
    allocator = app("allocator", ["python3", "-Sc", """if True:
        import mmap, signal
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGUSR1])
        arenas = [mmap.mmap(-1, 10 << 20, flags=mmap.MAP_PRIVATE) for _ in range(10)]
        def fill(arena): arena[::4096] = b"x" * (len(arena) // 4096)
        for arena in arenas: fill(arena); arena.madvise(mmap.MADV_FREE)
        print("ready", flush=True); signal.sigwait([signal.SIGUSR1])
        for arena in arenas: fill(arena)
        signal.sigwait([signal.SIGUSR1])"""], ready=True)
    wait_for(lambda: record_of(allocator).get("anon_bytes", 100 * MIB) < 50 * MIB)
    stays(lambda: allocator.alive, 2)
    assert allocator.size("RssAnon") > 100 * MIB
    allocator.signal()
    assert signals.wait("Killed").args[2] == "ANON_LIMIT"


def test_a_hook_that_fails_or_is_missing_does_not_save_the_process() -> None:
    guard("leaker", anon_limit_in_mb=10, on_breach=hook("exit 3"), on_breach_timeout_secs=3600,
          max_kills_per_boot=2)
    signals = pmgd.signals()
    assert breach(signals, "one") == "killed" and logged("on_breach: /run/hook failed; see")
    assert logged("status=3")
    os.unlink("/run/hook")
    assert breach(signals, "two") == "killed" and logged("/run/hook: No such file")


def test_a_kill_that_a_crash_cut_short_is_finished_and_counted_once() -> None:
    guard("leaker", anon_limit_in_mb=10, on_breach=hook("echo yes >/run/hook-ran; sleep 999"),
          on_breach_timeout_secs=3600)
    signals = pmgd.signals()
    leaker = app("leaker", "hold 16", ready=False)
    wait_hook()
    assert counts() == {10000: 1} and leaker.alive
    pmgd.kill()
    leaker.wait_dead()
    assert breach(signals, "next") == "spared"
    assert counts() == {10000: 1} and len(signals.all("Killed")) == 1


def test_a_reused_pid_inherits_neither_the_limit_nor_the_kill() -> None:
    guard("leaker", high=64, anon_limit_in_mb=10, on_breach_timeout_secs=3600,
          on_breach=hook("echo $$ >/run/hook-ran; exec sleep 999"))
    signals = pmgd.signals()
    leaker = app("leaker", "hold 16", ready=False)
    hook_pid, daemon = int(wait_hook()), pmgd.process
    daemon.signal(signal.SIGSTOP)
    defer(lambda: daemon.alive and daemon.signal(signal.SIGCONT))
    os.kill(hook_pid, signal.SIGTERM)
    leaker.kill()

    def take_the_pid() -> App | None:
        Path("/proc/sys/kernel/ns_last_pid").write_text(str(leaker.pid - 1))
        started = spawn(LOAD, "hold", 16, score=0)
        if started.pid != leaker.pid:
            started.kill()
        return started if started.alive else None

    wait_for(lambda: not Path(f"/proc/{leaker.pid}").exists(), "systemd to reap it")
    heir = wait_for(take_the_pid)
    daemon.signal(signal.SIGCONT)
    wait_for(lambda: pmgd.call("ListTargets")[0]["phase"] == "absent")
    stays(lambda: heir.alive, 1.5)
    assert heir.attribute("memory.high") == "max" and not signals.all("Killed")


def test_a_dry_run_reports_and_changes_nothing() -> None:
    drop_in("pmgd.service", "[Service]\nExecStart=\nExecStart=pmgd --dry-run\n")
    guard("leaker", high=64, anon_limit_in_mb=10, on_breach=hook("echo yes >/run/hook-ran"))
    signals = pmgd.signals()
    leaker = app("leaker", "hold 16")
    assert signals.wait("LimitExceeded").args[3]["action"] == "none"  # lmkd would act on "kill"
    wait_for(lambda: logged(rf"Dry run: would kill 'leaker' \({leaker.pid}\)"))
    assert leaker.alive and leaker.attribute("memory.high") == "max"
    assert not Path(HISTORY).exists() and not Path("/run/hook-ran").exists()
