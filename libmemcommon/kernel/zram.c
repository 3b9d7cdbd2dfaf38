#include "kernel/zram.h"

#include <fcntl.h>
#include <stdio.h>

#include "base/fileio.h"
#include "base/parse.h"

/* bd_stat counts in these, whatever the page size. */
#define BACKING_UNIT (4 * KIB)
/* Enough for a line of counters, or for the list of algorithms. */
#define ATTRIBUTE_MAX 256

/* The text is empty after a failure. */
static int read_line(const char *folder, const char *name, char text[static ATTRIBUTE_MAX]) {
    char path[PATH_MAX];

    snprintf(path, sizeof path, "%s/%s", folder, name);
    ssize_t n = read_file_into(path, text, ATTRIBUTE_MAX);
    text[n < 0 ? 0 : strcspn(text, "\n")] = 0;
    return n < 0 ? (int) n : 0;
}

static int parse_columns(const char *text, uint64_t *columns, size_t n) {
    for (size_t i = 0; i < n; i++)
        if (parse_next_u64(&text, &columns[i]) < 0)
            return -EBADMSG;
    return 0;
}

static int read_memory(const char *folder, uint64_t page, ZramDevice *device) {
    enum {
        PEAK = 4,
        SAME_PAGES = 5,
        HUGE_PAGES = 7
    };
    uint64_t columns[HUGE_PAGES + 1];
    char text[ATTRIBUTE_MAX];

    int r = read_line(folder, "mm_stat", text);
    if (r < 0)
        return r;
    if (zram_stat_parse(text, &device->stat) < 0 || parse_columns(text, columns, ELEMENTSOF(columns)) < 0)
        return -EBADMSG;
    device->peak = columns[PEAK];
    device->same_filled = columns[SAME_PAGES] * page;
    device->incompressible = columns[HUGE_PAGES] * page;
    return 0;
}

/* The files exist only with CONFIG_ZRAM_WRITEBACK. */
static int read_writeback(const char *folder, ZramDevice *device) {
    char text[ATTRIBUTE_MAX];
    uint64_t columns[3];

    device->can_write_back = read_line(folder, "backing_dev", text) >= 0;
    if (!device->can_write_back || streq(text, "none"))
        return 0;
    string_copy(device->backing_device, sizeof device->backing_device, text);

    int r = read_line(folder, "bd_stat", text);
    if (r >= 0)
        r = parse_columns(text, columns, ELEMENTSOF(columns));
    if (r < 0)
        return r;
    device->written_back = columns[0] * BACKING_UNIT;
    device->backing_reads = columns[1] * BACKING_UNIT;
    device->backing_writes = columns[2] * BACKING_UNIT;
    return 0;
}

int zram_device_read(const char *folder, uint64_t page, ZramDevice *ret) {
    char text[ATTRIBUTE_MAX];

    *ret = (ZramDevice){ 0 };
    string_copy(ret->name, sizeof ret->name, path_name(folder));

    int r = read_line(folder, "disksize", text);
    if (r < 0)
        return r;
    if (parse_u64(text, &ret->capacity) < 0)
        return -EBADMSG;
    if (ret->capacity == 0)
        return -ENODEV;

    /* "lzo [lz4] zstd" */
    const char *chosen = read_line(folder, "comp_algorithm", text) < 0 ? NULL : strchr(text, '[');
    if (chosen)
        string_copy(ret->algorithm, MIN(sizeof ret->algorithm, strcspn(chosen, "]")), chosen + 1);

    /* "#1: lzo [zstd]" */
    ret->can_recompress = read_line(folder, "recomp_algorithm", text) >= 0 && strchr(text, '[');

    r = read_memory(folder, page, ret);
    return r < 0 ? r : read_writeback(folder, ret);
}

int zram_foreach(int (*visit)(const ZramDevice *device, void *userdata), void *userdata) {
    _cleanup_(dir_scan_close) DirScan scan = DIR_SCAN_NULL;

    int r = dir_scan_open(&scan, AT_FDCWD, "/sys/block");
    if (r < 0)
        return r == -ENOENT ? 0 : r; /* a kernel without block devices */

    for (const char *name; (name = dir_scan_next(&scan, NULL));) {
        ZramDevice device;
        char folder[64];

        if (!startswith(name, "zram"))
            continue;
        snprintf(folder, sizeof folder, "/sys/block/%s", name);
        r = zram_device_read(folder, page_size(), &device);
        if (r == -ENODEV || r == -ENOENT)
            continue;
        if (r >= 0)
            r = visit(&device, userdata);
        if (r < 0)
            return r;
    }
    return 0;
}

bool zram_is_swap(const ZramDevice *device) {
    char text[4096], name[sizeof device->name + 2];

    snprintf(name, sizeof name, "/%s ", device->name);
    return read_file_into("/proc/swaps", text, sizeof text) > 0 && strstr(text, name);
}
