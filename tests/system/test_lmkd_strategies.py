"""Each strategy and each source of events kills a hog before the kernel does."""
from pathlib import Path

from harness import (MIB, app, drop_in, guest, kernel_oom_kills, lmkd, meminfo, memctl, swap_off, wait_for,
                     zram)
from lmkd_client import assert_dies_alone, kills

CGROUP_V1 = "systemd.unified_cgroup_hierarchy=0 SYSTEMD_CGROUP_ENABLE_LEGACY_FORCE=1 psi=0"
TABLE_REASONS = {"LOW_MEM", "LOW_MEM_AND_THRASHING", "DIRECT_RECL_AND_THRASHING", "NOT_RESPONDING"}


def squeeze() -> str:
    """A cached hog leaves the foreground too little for its file. Returns the reason for the hog's kill."""
    hog = app("hog", f"hold {meminfo()['MemAvailable'] // MIB - 100}", score=950, ready=False)
    wait_for(lambda: not hog.alive or "ready" in hog.output)
    foreground = app("foreground", "churn 160")
    hog.wait_dead()
    kill = kills()[0]
    assert kill["pid"] == hog.pid and foreground.alive and kernel_oom_kills() == 0
    return str(kill["reason"])


def leak() -> str:
    foreground, hog = app("foreground", "hold 20"), app("hog", "leak 60", score=900)
    hog.wait_dead()
    assert foreground.alive and kernel_oom_kills() == 0
    return str(kills()[0]["reason"])


def test_the_psi_table_without_prediction() -> None:
    lmkd.start("ro.lmk.predict=false")
    assert squeeze() in TABLE_REASONS


def test_psi_without_the_capability() -> None:
    drop_in(lmkd.unit, "[Service]\nCapabilityBoundingSet=~CAP_SYS_RESOURCE\n")
    lmkd.start("ro.lmk.predict=false")
    assert lmkd.get("EventSource") == "psi" and "window of 2000 ms" in lmkd.get("EventSourceReason")
    assert squeeze() in TABLE_REASONS


def test_minfree_with_default_levels() -> None:
    lmkd.start("ro.lmk.use_minfree_levels=true\nro.lmk.predict=false")
    assert lmkd.get("Strategy") == "minfree"
    assert squeeze() == "MINFREE"


def test_a_raspberry_pis_settings_stop_a_leak() -> None:
    lmkd.start("ro.lmk.use_minfree_levels=true\nro.lmk.kill_heaviest_task=true\nro.lmk.kill_timeout_ms=100")
    assert leak() in ("MINFREE", "LOW_AVAILABLE")


def test_levels_on_cgroup_v2() -> None:
    lmkd.start("ro.lmk.use_new_strategy=false\nro.lmk.predict=false")
    assert lmkd.get("Strategy") == "levels"
    assert squeeze() == "PRESSURE_LEVEL"


def test_swap_that_appears_and_vanishes() -> None:
    lmkd.start()
    zram(400)
    too_much = meminfo()["MemAvailable"] // MIB + 40
    fits = app("fits", f"leak 40 {too_much}")
    fits.wait_output()
    assert fits.size("VmSwap") > 0
    fits.kill()

    swap_off()
    assert_dies_alone(app("hog", f"leak 80 {too_much + 40}"))


def source_on_v1() -> str:
    """A kernel can be built without v1's memory controller, as Debian's 6.12 is."""
    return "vmpressure" if Path("/sys/fs/cgroup/memory/tasks").exists() else "timer"


@guest(append=CGROUP_V1)
def test_vmpressure_on_cgroup_v1() -> None:
    lmkd.start("ro.lmk.use_psi=false\nro.lmk.predict=false\nro.lmk.low=900")
    assert (lmkd.get("Strategy"), lmkd.get("EventSource")) == ("levels", source_on_v1())
    assert squeeze() == "PRESSURE_LEVEL"


@guest(append=CGROUP_V1)
def test_the_defaults_on_cgroup_v1() -> None:
    lmkd.start()
    assert f"events from {source_on_v1()}: the kernel has no PSI" in memctl("status").stdout
    leak()


@guest(append="psi=0")
def test_the_timer_without_psi() -> None:
    lmkd.start()
    assert lmkd.get("EventSource") == "timer" and "psi=1" in lmkd.get("EventSourceReason")
    leak()


@guest(append="psi=0")
def test_the_timer_drives_the_levels() -> None:
    lmkd.start("ro.lmk.use_new_strategy=false\nro.lmk.predict=false\nro.config.low_ram=true")
    assert leak() == "PRESSURE_LEVEL"
