"""Past a fixed size, the culprit is still seen."""
from harness import (MIB, Process, User, app, guest, lmkd, logged, memctl, meminfo, read, run, systemctl,
                     unit_property, wait_for, write, write_unit)
from lmkd_client import assert_dies_alone, candidate, kills, pidfd_of, request_kill

TIMEOUT = 300


def is_told(text: str) -> bool:
    return len(logged(text, "lmkd")) == 1 and text in " ".join(memctl("doctor", check=False).stdout.split())


def test_a_leak_whose_user_is_in_many_groups() -> None:
    lmkd.start()
    idle = app("idle", "hold 80")
    groups = ",".join(map(str, range(1500000001, 1500001601)))
    leak = app("leak", ["setpriv", "--reuid=10000", "--regid=10000", "--groups", groups, "/lab/load", "leak",
                        40], uid=0)
    assert_dies_alone(leak, idle)


def test_a_leak_into_a_memfd_behind_another_processes_descriptors() -> None:
    lmkd.start()
    server = app("server", ["python3", "-Sc", """if True:
        import os, time
        for _ in range(20000): os.dup(0)
        print("ready", flush=True)
        while True: time.sleep(0.02)"""], properties=["LimitNOFILE=30000"], ready=True)
    idle = app("idle", "hold 80")
    leak = app("session-9", ["python3", "-Sc", """if True:
        import os, time
        fd = os.memfd_create("leak")
        while True: os.write(fd, bytes(1 << 20)); time.sleep(0.05)"""], scope=True)
    assert_dies_alone(leak, idle, server)


def test_a_leak_in_the_cgroup_of_a_users_manager() -> None:
    lmkd.start()
    idle = app("idle", "hold 200", uid=10001)
    systemctl("start", "user@10000.service")
    manager = Process(int(unit_property("user@10000.service", "MainPID")))
    script = write("/run/lab/join", f"echo $$ >{manager.cgroup}/cgroup.procs && exec /lab/load leak 20")
    run("systemd-run", "--user", "sh", script, user=User(10000), env={"XDG_RUNTIME_DIR": "/run/user/10000"})
    (leak,) = wait_for(lambda: [each for each in manager.neighbours() if each.field("Name") == "load"])
    assert_dies_alone(leak, idle, manager)
    assert "refused" in request_kill(pidfd_of(manager.pid))


def test_a_leak_in_a_cgroup_with_a_long_path() -> None:
    lmkd.start()
    idle, leak = app("idle", "hold 80"), app("leak", "--wait leak 40", properties=["Delegate=yes"])
    deep = leak.cgroup.joinpath(*["x" * 200] * 3)
    deep.mkdir(parents=True)
    (deep / "cgroup.procs").write_text(str(leak.pid))
    leak.signal()
    assert_dies_alone(leak, idle)
    assert is_told("path has 512 bytes or more")


@guest(mem=1024)
def test_a_unit_beyond_the_table_is_still_weighed() -> None:
    lmkd.start()
    app("many", "scopes 4200", properties=["Delegate=yes", "TasksMax=infinity", "LimitNPROC=infinity"],
        uid=0).wait_output(timeout=200)
    late = app("late", "hold 60")
    assert candidate(late.unit)["weight_bytes"] >= 60 * MIB
    assert is_told("More than 4096 units")


def test_the_hook_runs_for_each_kill_of_a_burst() -> None:
    reported = write("/run/lab/reported", "")
    hook = write("/run/lab/report", f"#!/bin/sh\necho $1 >>{reported}; sleep 5\n", 0o755)
    lmkd.start(f"ro.lmk.after_kill_hook={hook}")
    for n in range(22):
        app(f"cached{n}", "hold 10", score=900)
    lmkd.call("MakeRoom", "ti", meminfo()["MemAvailable"] + 200 * MIB, 900)
    victims = sorted(str(kill["pid"]) for kill in kills(17))
    wait_for(lambda: sorted(read(reported).split()) == victims)


def test_systemd_is_given_a_count_of_kills_that_outlasts_a_restart() -> None:
    lmkd.start()
    write_unit("restarts.service", "[Service]\nExecStart=/lab/load idle\n"
               "ExecStopPost=python3 -Sc 'import os; "
               'print("count", os.getxattr("/sys/fs/cgroup/system.slice/%n", "user.oomd_ooms"))\'')
    for count in (1, 2):
        systemctl("start", "restarts.service")
        request_kill(pidfd_of(int(unit_property("restarts.service", "MainPID"))))
        wait_for(lambda: unit_property("restarts.service", "ActiveState") == "failed")
        assert unit_property("restarts.service", "Result") == "oom-kill" and logged(f"^count b'{count}'")
