"""A move takes nothing away. Where it would, the process stays."""
import ctypes
import json
import os
import shutil
import struct
from pathlib import Path

from harness import (MIB, App, Process, app, defer, memlimiterd, pmgd, run, stays, systemctl, unit_property,
                     wait_for, write, zram)
from test_limiter import NO_LIMITS, NOT_VISIBLE, declare, launcher, limits, listed, start, wait_limits
from test_limiter_placement import wait_moved
from test_pmgd import guard, record_of, wait_high

BOTH_RELEASES = True
TALKER = """if True:
    import socket, time
    while not time.sleep(0.3):
        try:
            with socket.socket(type=socket.SOCK_DGRAM) as s:
                s.bind(("127.0.0.1", 20000))
                s.sendto(b"x", s.getsockname())
            print("open", flush=True)
        except PermissionError:
            print("denied", flush=True)
"""


def why_it_stays(process: Process) -> str:
    home = process.cgroup
    declare(process, "SERVICE")
    error: str = wait_for(lambda: listed(process)["error"] or process.cgroup != home)
    assert process.cgroup == home and limits(process) == NO_LIMITS, process
    return error


def only_child(parent: App) -> Process:
    (child,) = wait_for(parent.neighbours)
    return child


def test_limits_and_protections_go_along() -> None:
    start()
    parent, (child,) = launcher("launcher", "idle", properties=[
        "MemoryLow=20M", "MemoryMin=4M", "CPUWeight=33", "CPUQuota=40%", "AllowedCPUs=0", "TasksMax=infinity",
        "DevicePolicy=closed", "IPAddressDeny=any", "ManagedOOMPreference=avoid"])
    (parent.cgroup / "memory.max").write_text("123M")  # as a runtime might, behind systemd's back
    declare(child, "SERVICE")
    wait_moved(child)
    wait_limits(child, NOT_VISIBLE)
    for name in ("memory.low", "memory.min", "memory.max", "cpu.weight", "cpu.max", "cpuset.cpus",
                 "pids.max"):
        assert child.attribute(name) == parent.attribute(name), name
    for name in ("DevicePolicy", "IPAddressDeny", "ManagedOOMPreference"):
        assert unit_property(child.cgroup.name, name) == unit_property(parent.unit, name), name


def test_no_network_restriction_is_escaped() -> None:
    start()
    write("/run/lab/talker.py", TALKER)
    for setting in ("IPAddressDeny=any", "SocketBindDeny=any", "RestrictNetworkInterfaces=~lo"):
        parent = app(setting.partition("=")[0], ["sh", "-c", "python3 -S /run/lab/talker.py & wait"],
                     properties=[setting])
        wait_for(lambda: parent.output)
        if "denied" in parent.output:  # Debian 12's systemd lacks the last two
            child = only_child(parent)
            declare(child, "TOP")
            wait_for(lambda: "BPF program" in listed(child)["error"] or child.cgroup != parent.cgroup)
            parent.wait_output("denied", parent.output.count("denied") + 3)
            assert "open" not in parent.output, setting
        else:
            assert setting != "IPAddressDeny=any" and "-BPF_FRAMEWORK" in systemctl("--version")
        systemctl("stop", parent.unit)


def attach_program_that_forbids_sockets(cgroup: Path) -> None:
    def bpf(command: int, attributes: bytes) -> int:
        result: int = ctypes.CDLL(None, use_errno=True).syscall(321, command, attributes, len(attributes))
        assert result >= 0, os.strerror(ctypes.get_errno())
        return result

    load, attach, cgroup_sock, sock_create = 5, 8, 9, 2
    return_zero = ctypes.create_string_buffer(struct.pack("<QQ", 0xb7, 0x95))
    licence = ctypes.create_string_buffer(b"Apache-2.0")
    program = bpf(load, struct.pack("IIQQ", cgroup_sock, 2, ctypes.addressof(return_zero),
                                    ctypes.addressof(licence)))
    folder = os.open(cgroup, os.O_RDONLY)
    bpf(attach, struct.pack("IIII", folder, program, sock_create, 0))
    os.close(folder)
    os.close(program)


def test_what_a_scope_cannot_be_given_means_no_move() -> None:
    start()
    parent, (child,) = launcher("filtered", "idle")
    attach_program_that_forbids_sockets(parent.cgroup)
    assert "BPF program" in why_it_stays(child)

    parent, (child,) = launcher("throttled", "idle")
    (parent.cgroup / "memory.swap.high").write_text("1M")
    assert "memory.swap.high is '1048576'" in why_it_stays(child)

    for name, setting, cause in (("together", "OOMPolicy=kill", "memory.oom.group"),
                                 ("notifying", "NotifyAccess=all", "NotifyAccess=all"),
                                 ("lingering", "ExitType=cgroup", "only while processes are left")):
        _, (child,) = launcher(name, "idle", properties=[setting])
        assert cause in why_it_stays(child)


def test_a_child_that_stays_is_paged_out_to_its_limit() -> None:
    zram()
    start()
    _, (child, sibling) = launcher("notifying", "hold 64", "hold 10", properties=["NotifyAccess=all"])
    why_it_stays(child)
    wait_for(lambda: child.size("RssAnon") <= NOT_VISIBLE[0] * MIB)
    assert sibling.size("VmSwap") == 0 and child.score == 500


def test_a_guarded_child_goes_on_feeding_the_watchdog() -> None:
    guard("python3", high=64, anon_limit_in_mb=60)
    write("/run/lab/pinger.py", """
        import os, socket, time
        while not time.sleep(0.5):
            socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM).sendto(
                b"WATCHDOG=1", os.environ["NOTIFY_SOCKET"])
        """)
    parent = app("watched", ["sh", "-c", "python3 -S /run/lab/pinger.py & wait"],
                 properties=["NotifyAccess=all", "WatchdogSec=60"])
    child = only_child(parent)
    wait_for(lambda: "NotifyAccess=all" in record_of(child).get("last_error", ""))
    fed = unit_property(parent.unit, "WatchdogTimestampMonotonic")
    wait_for(lambda: unit_property(parent.unit, "WatchdogTimestampMonotonic") != fed)


def test_a_guarded_forking_service_starts_and_is_then_limited_in_place() -> None:
    guard("load", high=64)
    run("systemd-run", "--unit=forks", "--slice=apps", "--uid=10000", "-pType=forking",
        "-pRuntimeDirectory=forks", "-pPIDFile=/run/forks/pid",
        "sh", "-c", "/lab/load hold 2 & echo $! >/run/forks/pid; sleep 3")
    daemon = Process(int(unit_property("forks", "MainPID")))
    wait_high(daemon, 64)
    assert daemon.cgroup.name == "forks.service"


def test_a_child_of_a_unit_that_is_starting_is_moved_once_it_has_started() -> None:
    start()
    go = Path("/run/lab/go")
    run("systemd-run", "--no-block", "--unit=slow", "--slice=apps", "--uid=10000",
        f"-pExecStartPost=/bin/sh -c 'until [ -e {go} ]; do sleep 0.2; done'",
        "sh", "-c", "/lab/load idle & wait")
    child = Process(int(wait_for(lambda: run("pgrep", "-x", "load", check=False).stdout)))
    assert "is starting" in why_it_stays(child)
    go.touch()
    wait_moved(child)
    wait_limits(child, NOT_VISIBLE)


def start_crun_container(command: str) -> None:
    box = Path("/run/lab/box")
    (box / "rootfs/lab").mkdir(parents=True)
    shutil.copy(shutil.which("busybox") or "", box / "rootfs/sh")
    shutil.copy("/lab/load", box / "rootfs/lab/load")
    run("crun", "spec", "--bundle", box)
    config = json.loads((box / "config.json").read_text())
    config["process"].update(terminal=False, user={"uid": 10000, "gid": 10000}, oomScoreAdj=0,
                             args=["/sh", "-c", command])
    config["linux"]["cgroupsPath"] = "apps.slice:crun:box"
    config["mounts"] += [{"destination": folder, "source": folder, "type": "bind", "options": ["bind", "ro"]}
                         for folder in ("/usr", "/lib", "/lib64")]
    write(box / "config.json", config)
    defer(lambda: run("crun", "delete", "--force", "box", check=False))
    run("sh", "-c", f"crun --systemd-cgroup run --bundle {box} -d box >/run/lab/crun.log 2>&1 </dev/null ||"
                    " { cat /run/lab/crun.log; exit 1; }")


def test_the_members_of_a_container_stay_in_it() -> None:
    def members(role: str) -> list[Process]:
        pids = run("pgrep", "-fx", f"/lab/load {role}", check=False).stdout.split()
        return [Process(int(pid)) for pid in pids] if len(pids) == 2 else []

    script = "/lab/load hold 3 & /lab/load hold 3 & /lab/load hold 1; exit"
    app("flat", ["unshare", "--user", "--map-current-user", "--pid", "--fork", "sh", "-c", script],
        scope=True, properties=["Delegate=yes"])
    flat = wait_for(lambda: members("hold 3"))
    start_crun_container(script.replace("hold 3", "hold 4"))
    nested = wait_for(lambda: members("hold 4"))
    homes = {each: each.cgroup for each in flat + nested}

    start()
    guard("load", high=64)
    for declared, guarded in (flat, nested):
        declare(declared, "SERVICE")
        wait_for(lambda: "not systemd's to rearrange" in listed(declared)["error"])
        wait_for(lambda: "not systemd's to rearrange" in record_of(guarded).get("last_error", ""))
    stays(lambda: all(each.cgroup == home for each, home in homes.items()), 1)
    assert memlimiterd.active and pmgd.active
