"""app.py MIB: app.c in Python, with its memory in a thousand documents."""
import random
import sys
import zlib

SIZE = int(sys.argv[1]) * 1024
documents = [bytearray(b"".join(random.randbytes(340) + bytes(684) for _ in range(SIZE // 1024)))
             for _ in range(1024)]
sums = [zlib.crc32(each) for each in documents]

print("ok", flush=True)
while command := sys.stdin.read(1):
    intact = command != "c" or [zlib.crc32(each) for each in documents] == sums
    for document in documents[::4 if command == "r" else 200]:
        sum(document[::4096])
    print("ok" if intact else "corrupt", flush=True)
