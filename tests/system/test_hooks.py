"""on_breach with the real tools that it exists for."""
from pathlib import Path

from harness import App, app, logged, read, run, write
from test_limiter import declare, start
from test_pmgd import guard

TIMEOUT = 300
OUTPUT = Path("/run/lab/dump")


def debugger(commands: str) -> str:
    return str(write("/run/lab/hook", f"#!/bin/sh\nexec 2>{OUTPUT}\necho dumping $1\n{commands}\n", 0o755))


def wait_dumped(subject: App, daemon: str) -> str:
    subject.wait_dead(240)
    assert logged(f"^dumping {subject.pid}$", daemon) and not logged("out of time")
    return read(OUTPUT)


def test_the_guardians_hook_takes_a_core_dump() -> None:
    guard("leaker", anon_limit_in_mb=5, on_breach=debugger("gcore -o /run/lab/core $1 >&2"),
          on_breach_timeout_secs=200)
    leaker = app("leaker", "hold 8", ready=False)
    assert "Saved corefile" in wait_dumped(leaker, "pmgd")
    core = Path(f"/run/lab/core.{leaker.pid}")
    assert core.stat().st_size > 8 << 20 and core.stat().st_mode & 0o077 == 0


def test_the_limiters_hook_traces_its_subject() -> None:
    start("stuck_kill_secs=1\non_breach_timeout_secs=100\non_breach=" + debugger("""
        strace -e trace=none -p $1 &
        until grep -q attached /run/lab/dump || ! kill -0 $!; do sleep 0.2; done
        kill -KILL $!"""))
    stuck = app("stuck", "--wait leak 30")
    declare(stuck, "SERVICE")
    stuck.signal()
    assert f"Process {stuck.pid} attached" in wait_dumped(stuck, "memlimiterd")


def test_heaptrack_records_a_leak_before_the_kill() -> None:
    guard("perl", anon_limit_in_mb=20, on_breach_timeout_secs=200, on_breach=debugger("""
        heaptrack -o /run/lab/heap -p $1 >/run/lab/heaptrack 2>&1 &
        until grep -q 'injection finished' /run/lab/heaptrack || ! kill -0 $!; do sleep 0.5; done
        sleep 2; cat /run/lab/heaptrack >&2"""))
    # Debian 13's heaptrack crashes a Python that it attaches to, with or without us.
    leaker = app("leaker", ["perl", "-e", """my @kept = ("x" x (20 << 20));
        while (1) { push @kept, "x" x 1000; select undef, undef, undef, 0.05 }"""])
    output = wait_dumped(leaker, "pmgd")
    assert "injection finished" in output, output
    assert run("sh", "-c", "ls /run/lab/heap.*").stdout
