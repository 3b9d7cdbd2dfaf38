"""Without cgroup v2: the limiter says what it lacks, and lmkd's soft limits use the old attribute."""
from pathlib import Path

from harness import MIB, Guest, app, lmkd, logged, memctl, memlimiterd, read, wait_for

GUEST = Guest(append="systemd.unified_cgroup_hierarchy=0 SYSTEMD_CGROUP_ENABLE_LEGACY_FORCE=1 psi=0")


def test_the_limiter_says_what_it_lacks_and_sets_scores() -> None:
    memlimiterd.start()
    assert "disabled\n  reason: this system uses cgroup v1" in memctl("memory-limiter", "status").stdout
    assert logged("cgroup v1.*systemd.unified_cgroup_hierarchy=1", "memlimiterd")

    player = app("player")
    memlimiterd.call("SetState", "us", player.pid, "CACHED_EMPTY")
    assert player.score == 950
    assert "cgroup v1" in memlimiterd.error("SetManualLimit", "ut", player.pid, 64 * MIB).message


def test_soft_limits_use_the_old_attribute_or_say_that_it_is_retired() -> None:
    lmkd.start("ro.config.per_app_memcg=true")
    player = app("player")
    attribute = Path("/sys/fs/cgroup/memory/apps.slice/player.service/memory.soft_limit_in_bytes")
    if not Path("/sys/fs/cgroup/memory/tasks").exists():  # the kernel was built without it
        lmkd.call("Register", "ui", player.pid, 100)
        wait_for(lambda: logged("no soft limit: cannot use memory.soft_limit_in_bytes", "lmkd"))
        assert player.score == 100
        return

    unlimited = read(attribute)
    attribute.write_text("1M")
    retired = read(attribute) == unlimited
    attribute.write_text("-1")

    for score, mib in [(900, 0), (100, 80)]:
        lmkd.call("Register", "ui", player.pid, score)
        if retired:
            wait_for(lambda: logged("kernel ignores memory.soft_limit_in_bytes", "lmkd"))
        else:
            wait_for(lambda: int(read(attribute)) == mib * MIB)
    lmkd.stop()
    assert read(attribute) == unlimited
