"""The guardian's ordinary path: finding targets, their limits, the verdicts, and the budget."""
import json
from typing import Any

from harness import (MIB, Process, Signals, app, drop_in, kernel_oom_kills, lmkd, logged, pmgd, read, stays,
                     systemctl, wait_for, write)

HISTORY = "/var/lib/pmgd/history.json"


def configure(*targets: dict[str, Any]) -> None:
    """A target's "high" becomes a task profile that sets memory.high to so many MiB."""
    sizes = {target["high"] for target in targets if "high" in target}
    write("/etc/memwarden/task_profiles.json", {
        "Attributes": [{"Name": "MemHigh", "Controller": "memory", "File": "memory.high"}],
        "Profiles": [{"Name": f"High{size}", "Actions": [
            {"Name": "SetAttribute", "Params": {"Name": "MemHigh", "Value": f"{size}M"}}]} for size in sizes],
    })
    pmgd.configure({"targets": [
        {"mem_limit_profile" if key == "high" else key: f"High{value}" if key == "high" else value
         for key, value in target.items()} for target in targets]})


def guard(name: str, **settings: Any) -> None:
    configure({"target_cmd": name, "uid": 10000, **settings})
    pmgd.start()


def record_of(process: Process) -> dict[str, Any]:
    return next((each for each in pmgd.call("ListTargets") if each["pid"] == process.pid), {})


def wait_high(process: Process, mib: object) -> None:
    expected = str(mib * MIB) if isinstance(mib, int) else mib
    wait_for(lambda: process.attribute("memory.high") == expected, f"memory.high={expected} for {process}")


def all_signals() -> Signals:
    return Signals(pmgd.interface, lmkd.interface)


def test_finds_running_and_new_processes_of_the_right_name_and_uid() -> None:
    early = app("early", "hold 4", argv0="indexer")
    other_user = app("other-user", argv0="indexer", uid=10001)
    other_name = app("indexer2")
    configure({"target_cmd": "indexer", "uid": 10000, "high": 64, "anon_limit_in_mb": 40},
              {"target_cmd": "missing", "anon_limit_in_mb": 10})
    pmgd.start()
    late = app("late", argv0="indexer")
    wait_high(early, 64)
    wait_high(late, 64)

    first, second, absent = pmgd.call("ListTargets")
    assert (first["pid"], second["pid"]) == (early.pid, late.pid)
    assert first.items() >= {"name": "indexer", "target_cmd": "indexer", "uid": 10000, "score": 0,
                             "unit": "early.service", "phase": "watching", "anon_limit_bytes": 40 * MIB,
                             "high_bytes": 64 * MIB, "kills_left": 1, "last_error": ""}.items(), first
    assert 4 * MIB <= first["anon_bytes"] <= first["current_bytes"] + MIB < 16 * MIB
    assert absent.keys() == first.keys()
    assert (absent["pid"], absent["target_cmd"], absent["phase"]) == (0, "missing", "absent")
    assert other_user.attribute("memory.high") == other_name.attribute("memory.high") == "max"

    pmgd.stop()
    assert early.attribute("memory.high") == late.attribute("memory.high") == "max"
    assert early.alive and late.alive


def test_a_leak_is_killed_through_lmkd_once_in_a_boot() -> None:
    lmkd.start()
    guard("leaker", high=200, anon_limit_in_mb=30)
    signals = all_signals()
    leaker = app("leaker", "--wait leak 30 60")
    wait_high(leaker, 200)
    leaker.signal()
    leaker.wait_dead()

    killed = signals.wait("Killed")
    pid, name, reason, details = killed.args
    assert (killed.interface, pid, name, reason) == (lmkd.interface, leaker.pid, "leaker", "ANON_LIMIT")
    assert (details["requester"], details["target_cmd"]) == ("pmgd", "leaker")
    breach = signals.wait("LimitExceeded").args
    assert breach[:3] == [leaker.pid, "leaker", "anon"] and breach[3]["anon_bytes"] > 30 * MIB
    history = json.loads(read(HISTORY))
    assert history["boot_id"] == read("/proc/sys/kernel/random/boot_id").replace("-", "")
    assert [(each["target_cmd"], each["uid"], each["count"]) for each in history["kills"]] == [
        ("leaker", 10000, 1)]

    pmgd.restart()
    again = app("again", "hold 40", argv0="leaker")
    assert signals.wait("LimitExceeded", lambda each: each.args[0] == again.pid).args[3]["action"] == "none"
    wait_high(again, 200)
    stays(lambda: again.alive, 2)
    assert record_of(again).items() >= {"phase": "over-limit", "kills_left": 0}.items()
    assert len(signals.all("Killed")) == 1 and len(signals.all("LimitExceeded")) == 2
    assert kernel_oom_kills() == 0


def test_a_process_that_thrashes_at_its_limit_dies_after_the_grace_period() -> None:
    guard("thrasher", high=24, anon_limit_in_mb=100, reclaim_wait_time_secs=2)
    signals = all_signals()
    thrasher = app("thrasher", "--wait churn 100")
    wait_high(thrasher, 24)
    thrasher.signal()
    thrasher.wait_dead()

    killed = signals.wait("Killed")
    assert (killed.interface, killed.args[0], killed.args[2]) == (pmgd.interface, thrasher.pid, "MEMORY_HIGH")
    assert killed.args[3]["time_usec"] - killed.args[3]["start_usec"] > 2_000_000
    assert len(logged(rf"^Kill 'thrasher' \({thrasher.pid}\), uid 10000.*memory.high")) == 1


def test_a_process_that_is_idle_with_a_full_cache_lives() -> None:
    guard("reader", high=16, anon_limit_in_mb=100, reclaim_wait_time_secs=4)
    reader = app("reader", "--wait read 28")
    wait_high(reader, 16)
    reader.signal()
    reader.wait_output("ready")
    assert reader.counters("memory.events")["high"] > 0
    wait_for(lambda: record_of(reader).get("phase", "watching") == "watching", "the end of the grace period")
    assert reader.alive and int(reader.attribute("memory.current")) > 12 * MIB


def test_bad_settings_name_their_place_and_end_nothing() -> None:
    bad = '{"targets": [\n{"target_cmd": "steady",\n"anon_limit_in_mb": "lots"}]}'
    place = "/etc/memwarden/pmgd.json:3: anon_limit_in_mb: "
    steady = app("steady")
    pmgd.start(bad)
    assert pmgd.get("ConfigError").startswith(place) and not pmgd.call("ListTargets")

    configure({"target_cmd": "steady", "uid": 10000, "high": 64})
    pmgd.call("Reload")
    wait_high(steady, 64)
    assert pmgd.get("ConfigError") == ""

    pmgd.configure(bad)
    error = pmgd.error("Reload")
    assert error.name == "org.memwarden.Error.InvalidConfig" and error.message.startswith(place)
    assert record_of(steady)["high_bytes"] == 64 * MIB

    configure({"target_cmd": "steady", "uid": 10000, "high": 48})
    systemctl("reload", "pmgd")
    wait_high(steady, 48)
    configure()
    pmgd.call("Reload")
    wait_high(steady, "max")


def test_limits_outlast_systemds_writes_and_not_the_daemon() -> None:
    drop_in("pmgd.service", "[Service]\nRestart=no\n")
    loose = app("loose", argv0="steady", properties=["MemoryHigh=100M"])
    tight = app("tight", argv0="steady", properties=["MemoryHigh=32M"])
    guard("steady", high=64)
    wait_high(loose, 64)
    systemctl("daemon-reload")
    wait_high(loose, 64)
    assert tight.attribute("memory.high") == str(32 * MIB)

    systemctl("set-property", "--runtime", "tight.service", "MemoryHigh=80M")
    wait_high(tight, 64)
    pmgd.kill(wait_for_restart=False)
    wait_high(loose, 100)
    wait_high(tight, 80)
