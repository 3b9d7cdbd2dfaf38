"""duplicates.py FILE MIB: reads that much of a file as records, and prints the most frequent."""
import sys
from collections import Counter

RECORD = 256

with open(sys.argv[1], "rb") as file:
    counts = Counter(file.read(RECORD) for _ in range((int(sys.argv[2]) << 20) // RECORD))
print(max(sorted(counts), key=counts.__getitem__).hex())
