/* All that sysfs tells of each zram device. lmkd needs only the sums in sysmem.h. */
#pragma once

#include "kernel/sysmem.h"

typedef struct ZramDevice {
    char name[16];
    char algorithm[32];
    char backing_device[128]; /* "" without one */
    bool can_write_back;      /* the kernel has CONFIG_ZRAM_WRITEBACK */
    bool can_recompress;      /* it has a second algorithm */
    uint64_t capacity;
    ZramStat stat;
    uint64_t peak;                        /* of stat.used */
    uint64_t same_filled, incompressible; /* parts of stat.original that take no RAM, and all of theirs */
    uint64_t written_back;                /* the part of stat.original that is on the backing device now */
    uint64_t backing_reads, backing_writes;
} ZramDevice;

/* Reads a folder such as /sys/block/zram0. -ENODEV if the device is not set up. */
int zram_device_read(const char *folder, uint64_t page, ZramDevice *ret);

/* A negative result ends the walk, and is returned. Devices that are not set up are passed over. */
int zram_foreach(int (*visit)(const ZramDevice *device, void *userdata), void *userdata);

bool zram_is_swap(const ZramDevice *device);

/* Bytes held for 100 bytes of RAM, or 0 if none is used. The allocator's waste counts against it, and what
 * was written back does not count for it. */
static inline uint64_t zram_ratio_percent(const ZramDevice *device) {
    uint64_t held = saturating_sub(device->stat.original, device->written_back);

    return device->stat.used > 0 ? held * 100 / device->stat.used : 0;
}

/* The RAM that its data would take if there were no zram, less what that takes. */
static inline uint64_t zram_saved(const ZramDevice *device) {
    return saturating_sub(device->stat.original, device->stat.used);
}
