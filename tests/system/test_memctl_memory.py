"""memctl's commands that tell where the memory is. No daemon runs in these tests."""
import ctypes
import fcntl
import functools
import mmap
import os
import shutil
import struct
import subprocess
from pathlib import Path
from typing import Any

from harness import (MIB, Skipped, User, app, defer, memctl, memctl_json, meminfo, read, run, spawn, wait_for,
                     write, zram)
from harness.command import SCRATCH

KIB = 1024
SURVEYS = ("meminfo", "procrank", "librank", "dmabuf")
# A process's share of libc changes with the tool that looks at it.
OBSERVER_EFFECT = 512 * KIB
ZRAM = Path("/sys/block/zram0")

DRM_IOCTL_MODE_CREATE_DUMB = 0xC02064B2
DRM_IOCTL_PRIME_HANDLE_TO_FD = 0xC00C642D
DMA_BUF_SET_NAME = 0x40086201


def by(key: str, rows: list[dict[str, Any]]) -> dict[Any, dict[str, Any]]:
    return {row[key]: row for row in rows}


def export_buffer(mib: int, name: bytes = b"") -> int:
    """Returns the descriptor of a new DMA-BUF from vgem."""
    if not Path("/sys/module/vgem").exists():
        run("modprobe", "vgem")
    with open("/dev/dri/card0", "r+b", buffering=0) as card:
        request = struct.pack("6IQ", 256 * mib, 1024, 32, 0, 0, 0, 0)
        handle = struct.unpack("6IQ", fcntl.ioctl(card, DRM_IOCTL_MODE_CREATE_DUMB, request))[4]
        request = struct.pack("IIi", handle, os.O_CLOEXEC | os.O_RDWR, -1)
        fd: int = struct.unpack("IIi", fcntl.ioctl(card, DRM_IOCTL_PRIME_HANDLE_TO_FD, request))[2]
    if name:
        fcntl.ioctl(fd, DMA_BUF_SET_NAME, name + b"\0")
    return fd


def map_and_close(fd: int, size: int) -> None:
    """Python's own mmap would keep a descriptor."""
    libc = ctypes.CDLL(None)
    libc.mmap.restype = ctypes.c_long
    address = libc.mmap(None, ctypes.c_size_t(size), mmap.PROT_READ, mmap.MAP_SHARED, fd, ctypes.c_long(0))
    assert address != -1
    defer(lambda: libc.munmap(ctypes.c_long(address), ctypes.c_size_t(size)))
    os.close(fd)


def test_procrank_showmap_and_librank_agree_with_smem_and_pmap() -> None:
    zram(64)
    holder, mapper = app("holder", "hold 24", score=300), app("mapper", "map 8")
    (holder.cgroup / "memory.high").write_text("16M")
    wait_for(lambda: holder.size("VmSwap") > 4 * MIB)

    ranking = memctl_json("procrank")
    assert ranking == sorted(ranking, key=lambda row: -row["pss_bytes"])
    lines = run("smem", "-H", "-c", "pid vss rss swap pss uss", "-U", "^app$").stdout.splitlines()
    theirs = {int(line.split()[0]): [int(word) * KIB for word in line.split()[1:]] for line in lines}
    for each in (holder, mapper):
        ours, (vss, rss, swap, pss, uss) = by("pid", ranking)[each.pid], theirs[each.pid]
        assert (ours["name"], ours["uid"], ours["score"]) == (each.name, 10000, each.score)
        assert (ours["vss_bytes"], ours["rss_bytes"], ours["swap_bytes"]) == (vss, rss, swap)
        assert max(abs(ours["pss_bytes"] - pss), abs(ours["uss_bytes"] - uss)) < OBSERVER_EFFECT
    assert memctl("procrank", "--sort", "swap").stdout.splitlines()[1].split()[0] == str(holder.pid)

    pmap = [line.split() for line in run("pmap", "-xq", mapper.pid).stdout.splitlines()[1:]]
    mappings = memctl_json("showmap", mapper.pid, "--addresses")
    assert ([(int(row["start"], 16), row["vss_bytes"], row["rss_bytes"]) for row in mappings]
            == [(int(row[0], 16), int(row[1]) * KIB, int(row[2]) * KIB) for row in pmap])
    objects = memctl_json("showmap", mapper.pid)
    assert (objects[0]["name"], objects[0]["pss_bytes"]) == ("/var/lib/lab-data", 8 * MIB)
    assert len(by("name", objects)) == len(objects) < sum(row["mappings"] for row in objects) == len(pmap)
    assert sum(row["rss_bytes"] for row in objects) == theirs[mapper.pid][1]

    twin = app("twin", "map 8")
    smem = run("smem", "-H", "-m", "-c", "pids pss rss", "-M", "lab-data", "-U", "^app$").stdout.split()
    data = by("name", memctl_json("librank"))["/var/lib/lab-data"]
    assert [data["process_count"], data["pss_bytes"] // KIB, data["rss_bytes"] // KIB] == list(map(int, smem))
    assert {row["pid"]: row["pss_bytes"] for row in data["processes"]} == {mapper.pid: 4 * MIB,
                                                                           twin.pid: 4 * MIB}
    assert memctl("librank", "lab-data").stdout.startswith("/var/lib/lab-data: 8.0M PSS\n")


def test_meminfo_finds_each_use_of_ram() -> None:
    before = memctl_json("meminfo")
    cached = app("cached", "hold 30", score=900)
    (SCRATCH / "in-tmpfs").write_bytes(bytes(16 * MIB))
    shared = mmap.mmap(-1, 8 * MIB)
    defer(shared.close)
    shared.write(bytes(8 * MIB))

    after = memctl_json("meminfo")
    assert after["total_bytes"] == meminfo()["MemTotal"]
    assert 15 * MIB < after["shared_memory_bytes"] - before["shared_memory_bytes"] < 20 * MIB
    classes = by("class", after["classes"])
    assert classes["cached"]["processes"] == 1 and 30 * MIB <= classes["cached"]["pss_bytes"] < 32 * MIB
    assert sum(row["pss_bytes"] for row in classes.values()) == after["processes_bytes"]
    assert 0 < after["unaccounted_bytes"] < after["total_bytes"] / 10

    process = memctl_json("meminfo", cached.pid)
    kinds = by("kind", process["kinds"])
    assert 30 * MIB <= kinds["heap"]["private_dirty_bytes"] < 31 * MIB
    assert kinds["libraries"]["rss_bytes"] > kinds["libraries"]["pss_bytes"] > 0 < kinds["stack"]["rss_bytes"]
    assert sum(row["rss_bytes"] for row in kinds.values()) == process["rss_bytes"]
    assert by("kind", memctl_json("meminfo", os.getpid())["kinds"])["shared memory"]["pss_bytes"] >= 8 * MIB


def test_dmabuf_counts_each_buffer_once() -> None:
    assert memctl("dmabuf").stdout == "No process holds a DMA-BUF.\n"
    common, private = export_buffer(4, b"a\nsize:\t1\x1b[2J"), export_buffer(2)
    duplicate = os.dup(common)
    for fd in (common, private, duplicate):
        defer(lambda fd=fd: os.close(fd))
    map_and_close(os.dup(private), MIB)
    map_and_close(export_buffer(1), MIB)
    child = subprocess.Popen(["sleep", "inf"], pass_fds=[common])
    defer(child.kill)

    report = memctl_json("dmabuf")
    assert report["total_bytes"] == 7 * MIB, report
    assert [(row["pid"], row["buffers"], row["size_bytes"], row["proportional_bytes"])
            for row in report["processes"]] == [(os.getpid(), 3, 7 * MIB, 5 * MIB),
                                                (child.pid, 1, 4 * MIB, 2 * MIB)]
    exporter = read(f"/proc/self/fdinfo/{private}").split("exp_name:")[1].split()[0]
    assert [(row["name"], row["size_bytes"]) for row in report["exporters"]] == [(exporter, 6 * MIB),
                                                                                 ("unknown", MIB)]
    assert report["buffers"][0]["name"] == r"a\x0asize:\x091\x1b[2J"
    assert memctl("dmabuf").stdout.startswith("7.0M in 3 DMA-BUFs\n")


def test_zram_tells_the_true_ratio_and_the_writeback() -> None:
    assert memctl_json("zram") == []
    run("modprobe", "zram")
    (ZRAM / "backing_dev").write_text("/dev/vdc")
    (ZRAM / "disksize").write_text("32M")
    with open("/dev/zram0", "wb") as device:
        device.write(os.urandom(2 * MIB) + (os.urandom(KIB) + bytes(3 * KIB)) * KIB)
        device.flush()
        os.fsync(device.fileno())

    (full,) = memctl_json("zram", user=User(1234))
    assert [full[f"{key}_bytes"] / MIB for key in ("size", "data", "incompressible")] == [32, 6, 2]
    assert full["ram_bytes"] == int(read(ZRAM / "mm_stat").split()[2]) == memctl_json("meminfo")["zram_bytes"]
    assert full["ratio_percent"] == 600 * MIB // full["ram_bytes"]

    (ZRAM / "writeback").write_text("huge")
    (rest,) = memctl_json("zram")
    assert (rest["backing_device"], rest["written_back_bytes"]) == ("/dev/vdc", 2 * MIB)
    assert 300 < rest["ratio_percent"] < 400
    assert memctl("zram").stdout.split()[-2:] == ["2.0M", "/dev/vdc"]


def test_hostile_names_stay_text() -> None:
    program = SCRATCH / os.fsdecode(b'a) Z 1 (\n\x1b[J"\xe2\x82')
    shutil.copy("/lab/load", program)
    hostile = spawn(program, "idle")
    hostile.wait_output()

    for command in (["procrank"], ["librank", "Z 1"], ["showmap", hostile.pid], ["meminfo", hostile.pid]):
        text = memctl(*command).stdout
        assert r'\x1b[J"\xe2\x82' in text and text.replace("\n", "").isprintable(), command
        assert "(\n" not in text and memctl_json(*command)
    assert by("pid", memctl_json("procrank"))[hostile.pid]["name"] == r'a) Z 1 (\x0a\x1b[J"\xe2\x82'


def test_processes_that_vanish_are_skipped() -> None:
    zombie = subprocess.Popen(["true"])
    os.waitid(os.P_PID, zombie.pid, os.WEXITED | os.WNOWAIT)
    assert zombie.pid not in by("pid", memctl_json("procrank"))
    assert "has exited" in memctl("showmap", zombie.pid, check=False).stderr
    zombie.wait()
    gone = memctl("meminfo", zombie.pid, check=False)
    assert (gone.returncode, gone.stderr) == (1, f"memctl: There is no process {zombie.pid}.\n")
    assert "kernel thread" in memctl("showmap", 2, check=False).stderr

    spawn("bash", "-c", "while :; do (:) & (:) & (:) & wait; done")
    for command in SURVEYS * 3:
        assert memctl(command).stderr == ""


def test_missing_permission_is_one_clear_line() -> None:
    own, user = app("own", "hold 5"), User(10000)
    for command in SURVEYS:
        (line,) = memctl(command, user=user).stderr.splitlines()
        assert "No permission" in line and "root" in line
    assert {row["name"] for row in memctl_json("procrank", user=user)} == {"own", "memctl"}
    assert memctl_json("meminfo", own.pid, user=user)["pss_bytes"] > 5 * MIB
    assert memctl_json("meminfo", user=user)["unreadable_bytes"] > 5 * MIB

    denied = memctl("showmap", 1, user=user, check=False)
    assert (denied.returncode, denied.stdout) == (1, "") and "No permission" in denied.stderr


def test_help_usage_and_a_closed_pipe() -> None:
    for command in (*SURVEYS, "showmap", "zram"):
        assert f"Examples:\n  memctl {command}" in memctl(command, "--help").stdout
    for wrong in (["showmap", "--addresses"], ["meminfo", "-1"], ["procrank", "--sort", "height"]):
        assert memctl(*wrong, check=False).returncode == 2

    reader, writer = os.pipe()
    os.close(reader)
    defer(lambda: os.close(writer))
    assert subprocess.run(["memctl", "librank"], stdout=writer, stderr=subprocess.PIPE).stderr == b""


def test_meminfo_counts_each_drm_client_once() -> None:
    """No virtual driver reports its memory, so a fixture covers the fdinfo of real descriptors."""
    run("modprobe", "vgem")
    fixture = write("/run/lab/fdinfo", "pos:\t0\ndrm-driver:\tamdgpu\ndrm-client-id:\t7\n"
                    "drm-memory-vram:\t30720 KiB\ndrm-memory-gtt:\t10240 KiB\n")
    holders = [app(name, ["sh", "-c", "exec /lab/load idle 3</dev/dri/card0 4<&3"], uid=0, ready=True)
               for name in ("first", "second")]
    for path in (f"/proc/{each.pid}/fdinfo/{fd}" for each in holders for fd in (3, 4)):
        if run("mount", "--bind", fixture, path, check=False).returncode != 0:
            raise Skipped("this kernel allows no mount over fdinfo")
        defer(functools.partial(run, "umount", "--no-canonicalize", path, check=False))

    system, second = memctl_json("meminfo"), memctl_json("meminfo", holders[1].pid)
    for figures in (system, second, *system["gpu_processes"]):
        assert (figures["gpu_bytes"], figures["gpu_ram_bytes"]) == (40 * MIB, 10 * MIB)
        assert figures["gpu_clients"] == 1
    assert [each["pid"] for each in system["gpu_processes"]] == [holders[0].pid]
    assert "40.0M of GPU memory in 1 DRM client, of which 10.0M is RAM" in memctl("meminfo").stdout
