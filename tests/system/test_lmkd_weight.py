"""What an app weighs, and what counts as room."""
import mmap
import os
import subprocess

from harness import (MIB, PAGE, app, defer, disk_swap, guest, lmkd, memctl_json, meminfo, run, timeout,
                     vmstat, wait_for, write)
from lmkd_client import assert_dies_alone, assert_only_victim, candidate
from test_memctl_memory import export_buffer

PREFORK = """
import os, signal
preloaded = b"x" * (50 << 20)
for _ in range(8):
    if os.fork() == 0: break
print("ready", flush=True)
signal.pause()"""

SOCKETS = """
import socket, time
ends, block = [], bytes(32768)
while True:
    for end in socket.socketpair(type=socket.SOCK_STREAM | socket.SOCK_NONBLOCK):
        ends.append(end)
        try:
            while True: end.send(block)
        except BlockingIOError: pass
    time.sleep(0.005)"""

PAGE_TABLES = """
import mmap, time
area = mmap.mmap(-1, 1 << 38, flags=mmap.MAP_PRIVATE, prot=mmap.PROT_READ)
area.madvise(mmap.MADV_NOHUGEPAGE)
for mib in range(512):
    for table in range(256): area[(mib * 256 + table) << 21]
    time.sleep(0.04)"""

# Each link keeps a dentry with a long name, which the kernel counts as reclaimable.
PINNED_DENTRIES = """
import os
os.chdir("/mnt")
open("file", "w").close()
for number in range(120000): os.link("file", f"{number:0250}")"""


def test_pages_that_workers_share_are_weighed_once() -> None:
    lmkd.start()
    server = app("server", ["python3", "-Sc", PREFORK])
    server.wait_output("ready", 9)
    workers = server.neighbours()
    assert sum(each.size() for each in workers) > 400 * MIB
    assert 50 * MIB < candidate(server.unit)["weight_bytes"] < 90 * MIB
    assert_dies_alone(app("leak", "leak 40"), server, *workers)


def test_socket_buffers_are_weighed_and_blamed() -> None:
    lmkd.start()
    editor, player = app("editor", "hold 60"), app("player", "hold 30")
    sender = app("sender", ["python3", "-Sc", SOCKETS], properties=["LimitNOFILE=20000"])
    kill = assert_only_victim(sender, editor, player)
    assert kill["rss_bytes"] < 20 * MIB and kill["weight_bytes"] > 150 * MIB


def test_of_a_units_processes_the_one_that_fills_sockets_dies() -> None:
    lmkd.start()
    script = '/lab/load frames 10 60 1000 & python3 -Sc "$1" & wait'
    shell = app("shell", ["sh", "-c", script, "sh", SOCKETS], properties=["LimitNOFILE=20000"], ready=True)
    player, sender = sorted(shell.neighbours(), key=lambda each: each.pid)
    assert_dies_alone(sender, shell, player)


def test_a_graphics_buffer_is_weighed_for_the_youngest_process_that_holds_it() -> None:
    buffer = export_buffer(80)
    defer(lambda: os.close(buffer))
    with mmap.mmap(buffer, 80 * MIB) as pixels:
        for at in range(0, len(pixels), mmap.PAGESIZE):
            pixels[at] = 1
    compositor, client = (subprocess.Popen(["choom", "-n", score, "sleep", "inf"], pass_fds=[buffer])
                          for score in ("400", "500"))
    for each in (compositor, client):
        defer(each.kill)
    lmkd.start()

    def weights() -> dict[int, int]:
        return {each["pid"]: each["weight_bytes"] // MIB for each in lmkd.call("ListCandidates")}

    wait_for(lambda: 80 <= weights().get(client.pid, 0) < 90)
    assert weights()[compositor.pid] < 10


def test_slab_that_is_pinned_is_no_room() -> None:
    run("mount", "-t", "tmpfs", "-o", "nr_inodes=0", "none", "/mnt")
    defer(lambda: run("umount", "/mnt"))
    run("python3", "-Sc", PINNED_DENTRIES)
    assert meminfo()["SReclaimable"] > 70 * MIB
    lmkd.start()
    editor = app("editor", "hold 60")
    assert_dies_alone(app("leak", "leak 40"), editor)


@guest(mem=768, append="movablecore=512M")
def test_a_free_movable_zone_is_no_room_for_page_tables() -> None:
    lmkd.start()
    editor = app("editor", "hold 60")
    kill = assert_only_victim(app("mapper", ["python3", "-Sc", PAGE_TABLES]), editor)
    assert kill["free_bytes"] > 300 * MIB and kill["weight_bytes"] > 80 * MIB

    # Ordinary pages do fit there.
    assert app("newcomer", "hold 450").alive and lmkd.get("KillCount") == 1


@guest(disk_iops=200)
@timeout(240)
def test_swap_that_is_slower_than_a_leak_is_no_room() -> None:
    disk_swap(1024)
    lmkd.start()
    viewer = app("viewer", "frames 40 60 1000")
    before, leak = vmstat()["pswpout"], app("leak", "leak 40")
    while leak.alive:
        run("python3", "-c", "import json")
    kill = assert_only_victim(leak, viewer)
    assert vmstat()["pswpout"] - before > 10 * MIB // PAGE and kill["free_swap_bytes"] > 600 * MIB


@guest(disk_iops=200)
def test_an_allocation_that_needs_little_of_a_slow_swap_lives() -> None:
    disk_swap(1024)
    lmkd.start()
    editor, viewer = app("editor", "hold 150"), app("viewer", "frames 40 20 1000")
    newcomer = app("newcomer", f"hold {meminfo()['MemFree'] // MIB + 15}")
    wait_for(lambda: meminfo()["SwapFree"] < 1023 * MIB)
    assert newcomer.alive and editor.alive and viewer.alive and lmkd.get("KillCount") == 0


def test_zswaps_pool_is_no_room() -> None:
    lmkd.start()
    write("/sys/module/zswap/parameters/enabled", "Y")
    disk_swap(200)
    bystander = app("bystander", "hold 20")
    filler = app("filler", "hold 400")
    assert 0 < memctl_json("meminfo")["zswap_bytes"] < meminfo()["Zswapped"]
    assert_only_victim(app("leak", "leak 40", score=900), bystander, filler)
