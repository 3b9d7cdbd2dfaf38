"""Task profiles at work: each action, the layers, and the shipped defaults."""
import os
import sys
from pathlib import Path
from typing import Any

from harness import (MIB, Process, app, drop_in, guest, logged, pmgd, read, run, systemctl, wait_for, write,
                     zram)
from test_pmgd import record_of, wait_high

THREADED = """
import threading, time
threading.Thread(target=time.sleep, args=(999,)).start()
print("ready", flush=True)
"""


def action(name: str, **params: object) -> dict[str, Any]:
    return {"Name": name, "Params": params}


def attribute(name: str, value: object, **params: object) -> dict[str, Any]:
    return action("SetAttribute", Name=name, Value=value, **params)


def define(path: str = "/etc/memwarden", **profiles: list[dict[str, Any]]) -> None:
    write(f"{path}/task_profiles.json",
          {"Profiles": [{"Name": name, "Actions": actions} for name, actions in profiles.items()]})


def use(**targets: list[str]) -> None:
    pmgd.configure({"targets": [{"target_cmd": name, "uid": 10000, "additional_task_profiles": profiles}
                                for name, profiles in targets.items()]})


def wait_attributes(process: Process, expected: dict[str, object]) -> None:
    def differences() -> dict[str, object]:
        found = {name: read(file) if (file := process.cgroup / name).exists() else None for name in expected}
        return {name: value for name, value in found.items() if value != str(expected[name])}

    try:
        wait_for(lambda: not differences())
    except AssertionError:
        raise AssertionError(f"{process} has {differences()}, not {expected}") from None


@guest(cpus=2)
def test_the_shipped_defaults_hold_beside_systemd_and_leave_nothing() -> None:
    drop_in("pmgd.service", "[Service]\nRestart=no\n")
    low = app("low", properties=["CPUWeight=70"])
    top = app("top", slice="other.slice")
    use(low=["ServiceCapacityLow", "SCHED_SP_BACKGROUND"], top=["CPUSET_SP_FOREGROUND", "MaxPerformance"])
    pmgd.start()

    for _ in range(2):
        wait_attributes(low, {"cpu.weight": 20, "cpuset.cpus": 0, "io.weight": "default 20"})
        wait_attributes(top, {"cpu.weight": 500, "io.weight": "default 200"})
        assert os.sched_getaffinity(low.pid) == {0} and os.sched_getaffinity(top.pid) == {0, 1}
        systemctl("daemon-reload")
    assert read(f"/proc/{low.pid}/timerslack_ns") == "40000000"
    assert [each["last_error"] for each in pmgd.call("ListTargets")] == ["", ""]

    top.kill()
    wait_for(lambda: not list(Path("/sys/fs/cgroup/other.slice").glob("*pmgd*")), "the end of top's lease")
    wait_attributes(low, {"cpu.weight": 20})
    pmgd.kill(wait_for_restart=False)
    wait_attributes(low, {"cpu.weight": 70})
    wait_for(lambda: os.sched_getaffinity(low.pid) == {0, 1}, "its CPUs to come back")
    wait_for(lambda: not list(Path("/run/systemd/transient").glob("*pmgd*")), "the end of every lease")


def test_attributes_come_from_every_layer_and_follow_a_reload() -> None:
    write("/etc/task_profiles.json", {
        "Attributes": [{"Name": "Hard", "Controller": "memory", "File": "memory.limit_in_bytes",
                        "FileV2": "memory.max"}],
        "Profiles": [{"Name": "Hard", "Actions": [attribute("Hard", "100MB")]},
                     {"Name": "Soft", "Actions": [attribute("MemSoftLimit", "1M")]},
                     {"Name": "Tasks", "Actions": [attribute("PidsMax", "1")]}],
        "AggregateProfiles": [{"Name": "All", "Profiles": ["Hard", "Soft", "Tasks", "MemoryHigh64M"]}]})
    define("/vendor/etc", Soft=[attribute("MemSoftLimit", "2M")], Tasks=[attribute("PidsMax", "2")],
           MemoryHigh64M=[attribute("MemHigh", "60M")],
           Vendor=[action("JoinCgroup", Controller="schedtune", Path="foreground")])
    define(Tasks=[attribute("PidsMax", "30")])
    steady = app("steady", properties=["TasksMax=50"])
    use(steady=["All", "Vendor"])
    pmgd.start()
    wait_attributes(steady, {"memory.max": 100 * MIB, "memory.low": 2 * MIB, "memory.high": 60 * MIB,
                             "pids.max": 30, "cpu.weight": 200})

    use(steady=["Soft", "HighEnergySaving"])
    pmgd.call("Reload")
    wait_attributes(steady, {"memory.max": "max", "memory.low": 2 * MIB, "memory.high": "max", "pids.max": 50,
                             "cpu.weight": 20})


def test_thread_actions_reach_every_thread() -> None:
    each, once = write("/run/each-thread", ""), write("/run/whole-process", "")
    define(Batch=[action("SetTimerSlack", Slack="123000"),
                  action("WriteFile", FilePath=str(each), ProcFilePath=str(once), Value="<uid>:<pid>"),
                  action("WriteFile", FilePath="/proc/<pid>/oom_score_adj", Value="321"),
                  action("WriteFile", FilePath=str(each), Value="<pid>"),
                  action("SetSchedulerPolicy", Policy="SCHED_BATCH", Nice="7")],
           Realtime=[action("SetSchedulerPolicy", Policy="SCHED_RR", Priority="3")])
    threaded = app("threaded", [sys.executable, "-Sc", THREADED], ready=True)
    realtime = app("realtime")
    use(**{sys.executable: ["Batch"], "realtime": ["Realtime"]})
    pmgd.start()

    threads = [int(name) for name in os.listdir(f"/proc/{threaded.pid}/task")]
    assert len(threads) == 2
    for thread in threads:
        wait_for(lambda: os.getpriority(os.PRIO_PROCESS, thread) == 7, f"the nice value of {thread}")
        assert os.sched_getscheduler(thread) == os.SCHED_BATCH
        assert read(f"/proc/{thread}/timerslack_ns") == "123000"
    assert (read(once), read(each), threaded.score) == (f"10000:{threaded.pid}", str(threads[-1]), 321)
    wait_for(lambda: os.sched_getscheduler(realtime.pid) == os.SCHED_RR)
    assert os.sched_getparam(realtime.pid).sched_priority == 3


def test_compact_pushes_memory_out() -> None:
    zram()
    define(Squeeze=[action("Compact", Type="full")])
    sleeper = app("sleeper", "verify 16")
    use(sleeper=["Squeeze"])
    pmgd.start()
    wait_for(lambda: sleeper.size("VmSwap") > 12 * MIB, "its memory to reach swap")
    sleeper.verify()
    assert record_of(sleeper)["last_error"] == ""


def test_what_cannot_apply_is_shown_and_the_rest_holds() -> None:
    high = attribute("MemHigh", "64M")
    define(Unused=[action("SetClamps", Boost="50%")],
           Obsolete=[action("JoinCgroup", Controller="cpuset", Path="vr"), high],
           NoFile=[action("WriteFile", FilePath="/run/nothing", Value="1", LogFailures="false"), high],
           Refused=[attribute("Cpus", "4000"), high],
           Lenient=[attribute("UClampMin", "10", Optional="true"), high])
    apps = [app(name) for name in ("obsolete", "nofile", "refused", "lenient")]
    use(obsolete=["Obsolete"], nofile=["NoFile"], refused=["Refused"], lenient=["Lenient"])
    check = run("pmgd", "--check-config", check=False)
    assert check.returncode == 1 and "additional_task_profiles: 'Obsolete'" in check.stderr, check
    pmgd.start()

    for each in apps:
        wait_high(each, 64)
    assert "no profile 'cpuset/vr' stands in" in record_of(apps[0])["last_error"]
    wait_for(lambda: "/run/nothing: No such file" in record_of(apps[1])["last_error"])
    wait_for(lambda: "cannot set cpuset.cpus to '4000'" in record_of(apps[2])["last_error"])
    assert record_of(apps[3])["last_error"] == ""
    assert not Path("/run/nothing").exists() and not logged("SetClamps|/run/nothing")


def test_write_file_reaches_sys_but_no_cgroup() -> None:
    knob = Path("/sys/kernel/mm/ksm/sleep_millisecs")
    write(knob, read(knob))
    steady, sly = app("steady"), app("sly")
    Path("/run/lab/group").symlink_to(steady.cgroup)
    define(Tuned=[action("WriteFile", FilePath=str(knob), Value="77")],
           Linked=[action("WriteFile", FilePath="/run/lab/group/cgroup.freeze", Value="1")],
           Plain=[action("WriteFile", FilePath=f"{steady.cgroup}/cgroup.freeze", Value="1")])
    use(steady=["Plain"])
    check = run("pmgd", "--check-config", check=False)
    assert check.returncode == 1 and "is a cgroup's file" in check.stderr

    use(steady=["Tuned"], sly=["Linked"])
    pmgd.start()
    wait_for(lambda: read(knob) == "77")
    wait_for(lambda: "is a cgroup's file" in record_of(sly).get("last_error", ""))
    assert steady.attribute("cgroup.freeze") == "0"
