"""From a kill to its cause and to a limit: wss, procstats, a profile at the first breach, and killinfo."""
import csv
import io
import json
import os
import time
from pathlib import Path
from typing import Any

from harness import (MIB, Process, User, app, defer, example, journal, lmkd, logged, memctl, memctl_json,
                     meminfo, memlimiterd, read, run, run_example, spawn, stays, timeout, unit_property,
                     wait_for, write)
from test_limiter import declare, start
from test_lmkd_weight import PREFORK

FOLDER = Path("/var/lib/memlimiterd/procstats")
FORMAT_1 = ("memwarden-procstats 1\n"
            "name=s:{} unit=s:old.service state=s:TOP uid=u:10000 command=s:old samples=t:2 sum=t:30 "
            "min=t:10 max=t:20 max_with_swap=t:20 max_anon=t:5\n")


def statistics(*options: object) -> dict[str, dict[str, Any]]:
    return {row["name"]: row for row in memctl_json("procstats", *options)}


def test_wss_tells_touched_memory_from_resident() -> None:
    idle, busy = app("idle", "hold 40"), app("busy", "--cold 60 frames 20 10 1000")
    first, second = memctl_json("wss", idle.pid, "--count", 2, "--interval", 0.3)
    assert first["working_set_bytes"] < 2 * MIB and second["rss_bytes"] > 40 * MIB

    (seen,) = memctl_json("wss", busy.unit, "--interval", 5, "--mappings", user=User(10000))
    assert 15 * MIB < seen["working_set_bytes"] < 40 * MIB < 90 * MIB < seen["rss_bytes"]
    assert seen["mappings"][0]["name"] == "/var/lib/lab-data"
    assert memctl("wss", idle.pid).stdout.split()[:2] == ["TIME", "WORKING-SET"]

    watcher = spawn("memctl", "wss", idle.pid, "--count", 1000, "--json")
    watcher.wait_output("working_set_bytes")
    for arguments, user, text in (([idle.pid], None, "is being measured by another program"),
                                  ([busy.pid], User(10001), "No permission"), ([2], None, "kernel thread"),
                                  (["absent"], None, "is not running"), ([1, "--count", 0], None, "count")):
        result = memctl("wss", *arguments, user=user, check=False)
        assert result.returncode != 0 and text in result.stderr, result.stderr
    idle.kill()
    watcher.wait_dead()
    assert "has exited" in watcher.output and watcher.output.endswith("]\n")


def test_wss_leaves_lmkds_protection_of_the_app_as_it_was() -> None:
    def protected() -> int:
        return int(front.attribute("memory.low"))

    def is_measured() -> bool:
        return (60 + 30) * MIB < protected() < 130 * MIB

    def move_memory() -> None:
        """lmkd looks again only when that happens."""
        app(f"spike{time.monotonic_ns()}", "spike 15 1").wait_output("freed")

    lmkd.start()
    front = app("front", "--cold 100 frames 60 30 1000")
    app("ballast", f"hold {(meminfo()['MemFree'] - 60 * MIB) // MIB}")
    wait_for(lambda: 0 < protected() < front.size("VmRSS") - 10 * MIB, "lmkd's first estimate", 90)
    wait_for(lambda: is_measured() or move_memory(), "lmkd to leave the cold mapping out", 90)

    spawn("memctl", "wss", front.pid, "--interval", 0.1, "--count", 100000).wait_output("WORKING-SET")
    for _ in range(6):
        move_memory()
        stays(is_measured, 1)


def test_procstats_counts_shared_pages_once_and_outlasts_the_daemon() -> None:
    memlimiterd.start()
    server, plain = app("server", ["python3", "-Sc", PREFORK]), app("plain", "hold 20", argv0="=1+1")
    server.wait_output("ready", 9)
    memctl("state", server.pid, "TOP")
    rows = {row["unit"]: row for row in memctl_json("procstats")}
    assert 50 * MIB < rows[server.unit]["max_bytes"] < 90 * MIB and rows[server.unit]["state"] == "TOP"
    assert 20 * MIB < rows[plain.unit]["min_bytes"] < 22 * MIB and rows[plain.unit]["state"] == "UNDECLARED"

    plain.kill()
    memlimiterd.kill()
    assert "=1+1" in statistics()
    memlimiterd.stop()
    Path("/run/memwarden/memlimiterd-procstats.store").unlink()  # as a reboot does

    hour = int(time.time() // 3600)
    write(FOLDER / str(hour - 5), FORMAT_1.format("older"))
    write(FOLDER / str(hour - 2), FORMAT_1.format("cut") + "name=s:torn unit=")
    write(FOLDER / str(hour - 1), os.urandom(300))
    memlimiterd.start()
    assert {"=1+1", "cut"} <= statistics("--hours", 3).keys() and "older" not in statistics("--hours", 3)
    assert statistics()["older"]["mean_bytes"] == 15 and logged("is damaged")
    names = [row["name"] for row in csv.DictReader(io.StringIO(memctl("procstats", "--csv").stdout))]
    assert "'=1+1" in names and "older" in names
    assert "number of hours" in memctl("procstats", "--hours", "soon", check=False).stderr


def test_procstats_marks_steady_growth_and_suggests_valid_limits() -> None:
    memlimiterd.start("procstats_interval_secs=1\n")
    steady, leak = app("steady", "hold 30"), app("leak", "leak 2 60")
    memctl("state", steady.pid, "TOP")
    memctl("state", leak.pid, "SERVICE")
    wait_for(lambda: leak.size() > 20 * MIB)
    rows = statistics()
    assert rows["leak"]["growing"] and rows["leak"]["samples"] > 5 and not rows["steady"]["growing"]

    limits = write("/run/lab/limits.xml", memctl("procstats", "--suggest=limits").stdout)
    targets = write("/run/lab/pmgd.json", memctl("procstats", "--suggest=targets").stdout)
    assert "memVisible=4" in run("memlimiterd", "--check-config", "--config", limits).stdout
    assert "target_cmd=steady" in run("pmgd", "--check-config", "--config", targets).stdout
    (target,) = (each for each in json.loads(read(targets))["targets"] if each["target_cmd"] == "steady")
    assert target["uid"] == 10000 and 45 <= target["anon_limit_in_mb"] <= 48


def test_the_first_breach_runs_a_program_once_and_at_a_bounded_rate() -> None:
    hook = write("/run/lab/hook", "#!/bin/sh\necho profiling $1 $MEMWARDEN_REASON\n", 0o755)
    start(f"stuck_kill_secs=0\non_first_breach={hook}\n")
    first, second = app("first", "--wait churn 200"), app("second", "--wait churn 200")
    for each in (first, second):
        declare(each, "SERVICE")
        each.signal()
        wait_for(lambda: logged(f"\\({each.pid}\\).* has reached its limit"))
    wait_for(lambda: logged("^profiling"))
    memlimiterd.restart()
    wait_for(lambda: len(logged("has reached its limit")) >= 4)
    assert logged("^profiling") == [f"profiling {first.pid} FIRST_BREACH"] and first.alive and second.alive


@timeout(400)
def test_the_manuals_leaking_program_is_profiled_and_its_function_named() -> None:
    write("/run/lab/leaky.c", example("docs/memory.md", "remember_request"))
    defer(lambda: Path("/var/tmp/leaky").unlink(missing_ok=True))
    memlimiterd.start("on_first_breach_timeout_secs=300\n")
    pipes = set(Path("/tmp").glob("heaptrack*"))
    run_example("docs/memory.md", "heap-profile")
    leaky = Process(int(unit_property("leaky", "MainPID")))

    wait_for(lambda: logged("remember_request", "memlimiterd") or logged("on_first_breach: "), timeout=350)
    assert logged("remember_request") and leaky.alive
    assert set(Path("/tmp").glob("heaptrack*")) <= pipes
    assert list(Path("/var/lib/memlimiterd/profiles").iterdir())


def test_a_kills_journal_record_has_androids_killinfo() -> None:
    lmkd.start()
    app("leak", "leak 0").wait_dead(120)
    (entry,) = wait_for(lambda: journal(MESSAGE_ID="8f6c1d0a5b7e4c39a2d4e61f03b9c875"))
    assert len([key for key in entry if key.startswith("MEMWARDEN_MEMINFO_")]) == 17
    assert entry["MEMWARDEN_MEMINFO_FREE_BYTES"] == entry["MEMWARDEN_FREE_BYTES"]
    anon = (int(entry[f"MEMWARDEN_MEMINFO_{which}_ANON_BYTES"]) for which in ("ACTIVE", "INACTIVE"))
    assert sum(anon) > 200 * MIB
    for average in ("MEMORY_SOME", "MEMORY_FULL", "IO_SOME", "IO_FULL", "CPU_SOME"):
        assert 0 <= float(entry[f"MEMWARDEN_PSI_{average}_AVG10"]) <= 100
    assert {"MEMWARDEN_MAX_THRASHING", "MEMWARDEN_WAKEUPS_SINCE_EVENT", "MEMWARDEN_WHY"} <= entry.keys()
