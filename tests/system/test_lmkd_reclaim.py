"""lmkd and the kernel's reclaim: soft limits that steer it, and the tracepoints that time it."""
import contextlib
import os
from pathlib import Path

from harness import MIB, Process, app, drop_in, lmkd, logged, read, stays, systemctl, wait_for, zram
from lmkd_client import own_kills
from harness.process import CGROUP_ROOT

SOFT_LIMITS = "ro.config.per_app_memcg=true"
# With every rule that comes before DIRECT_RECL_STUCK out of reach.
ONLY_STUCK_RULE = """
    ro.lmk.predict=false
    ro.lmk.psi_complete_stall_ms=1000
    ro.lmk.swap_free_low_percentage=0
    ro.lmk.thrashing_limit=1000000
    ro.lmk.lowmem_min_oom_score=1001
"""


def register(process: Process, score: int) -> None:
    lmkd.call("Register", "ui", process.pid, score)


def wait_low(cgroup: Path, mib: int) -> None:
    wait_for(lambda: int(read(cgroup / "memory.low")) == mib * MIB, f"a memory.low of {mib} MiB on {cgroup}")


def bpf_descriptors(process: Process) -> list[str]:
    targets = []
    for fd in Path(f"/proc/{process.pid}/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            targets.append(os.readlink(fd))
    return [target for target in targets if "bpf" in target]


def test_memory_low_follows_the_score_and_is_put_back() -> None:
    lmkd.start(SOFT_LIMITS)
    player = app("player", slice="tv-apps.slice")
    cgroup, inner, outer = player.cgroup, player.cgroup.parent, player.cgroup.parent.parent
    for score, mib in [(-1, 512), (99, 160), (100, 80), (400, 0), (299, 64), (699, 8), (700, 0), (300, 8)]:
        register(player, score)
        for each in (cgroup, inner, outer):
            wait_low(each, mib)

    other = app("other", slice="tv.slice", properties=["MemoryLow=100M"])
    register(other, 200)
    wait_low(outer, 8 + 100)
    wait_low(other.cgroup, 100)  # the unit's own is the larger
    systemctl("daemon-reload")
    wait_low(outer, 8 + 100)
    wait_low(cgroup, 8)

    other.kill()
    wait_low(outer, 8)
    lmkd.call("Unregister", "u", player.pid)
    for each in (cgroup, inner, outer):
        wait_low(each, 0)


def test_memory_low_ends_with_lmkd_and_returns_with_it() -> None:
    drop_in(lmkd.unit, "[Service]\nRestart=no")
    lmkd.start(SOFT_LIMITS)
    shell = app("shell", ["sh", "-c", "/lab/load idle & wait"], ready=True)
    (child,) = shell.neighbours()
    register(child, 0)
    wait_for(lambda: child.cgroup != shell.cgroup, "a scope for the child")
    for end in (lmkd.stop, lambda: lmkd.kill(wait_for_restart=False)):
        wait_low(child.cgroup, 160)
        wait_low(shell.cgroup, 0)
        end()
        wait_low(child.cgroup, 0)
        wait_low(child.cgroup.parent, 0)
        lmkd.start()


def test_memory_low_steers_reclaim() -> None:
    def squeezed() -> bool:
        with contextlib.suppress(BlockingIOError):  # it got less than was asked
            (squeezer / "memory.reclaim").write_text("4M")
        return plain.size("VmSwap") > 10 * MIB

    # In global reclaim, MGLRU only gives a protected cgroup a later turn.
    mglru = int(read("/sys/kernel/mm/lru_gen/enabled"), 16)
    squeezer = CGROUP_ROOT / "tv.slice" if mglru else CGROUP_ROOT
    zram()
    lmkd.start(SOFT_LIMITS + "\n" + ONLY_STUCK_RULE)
    protected = app("protected", "hold 40", slice="tv-apps.slice")
    plain = app("plain", "hold 40", slice="tv.slice" if mglru else "apps.slice")
    register(protected, 0)
    register(plain, 500)
    wait_low(protected.cgroup, 160)
    assert any(squeezed() for _ in range(200))
    assert protected.size("VmSwap") == 0


def test_a_device_stuck_in_direct_reclaim_kills() -> None:
    zram()
    lmkd.start(ONLY_STUCK_RULE + "    ro.lmk.direct_reclaim_threshold_ms=2\n")
    assert lmkd.get("Settings")["sys.lmk.reclaim_source"] == "bpf"
    assert bpf_descriptors(lmkd.process) and "libbpf" not in read(f"/proc/{lmkd.pid}/maps")

    hog = app("hog", "leak 0", score=900)
    hog.wait_dead()
    first = wait_for(own_kills)[0]
    assert (first["pid"], first["reason"]) == (hog.pid, "DIRECT_RECL_STUCK")

    # The hog died in the middle of reclaim, which must not look as if it went on.
    cached = app("cached", "hold 20", score=900)
    stays(lambda: cached.alive, 2)


def test_bpf_costs_nothing_while_it_is_off() -> None:
    lmkd.start()
    assert lmkd.get("Settings")["sys.lmk.reclaim_source"] == "vmstat"
    assert not bpf_descriptors(lmkd.process) and "libbpf" not in read(f"/proc/{lmkd.pid}/maps")

    lmkd.configure("ro.lmk.use_bpf=true")
    lmkd.call("Reload")
    wait_for(lambda: bpf_descriptors(lmkd.process))
    lmkd.configure("")
    lmkd.call("Reload")
    wait_for(lambda: not bpf_descriptors(lmkd.process))


def test_without_bpf_the_threshold_is_forced_to_zero() -> None:
    drop_in(lmkd.unit, "[Service]\nCapabilityBoundingSet=~CAP_BPF CAP_PERFMON CAP_SYS_ADMIN")
    lmkd.start("ro.lmk.direct_reclaim_threshold_ms=100")
    settings = lmkd.get("Settings")
    assert settings["sys.lmk.reclaim_source"] == "vmstat"
    assert settings["ro.lmk.direct_reclaim_threshold_ms"] == "0"
    assert logged("CAP_BPF", "lmkd")
