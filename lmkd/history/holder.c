#include "history/holder.h"

#include <linux/magic.h>
#include <mntent.h>
#include <stdio.h>
#include <sys/vfs.h>

#include "base/constants.h"

#define NOTABLE_SHARE 4

void holder_describe(Record *kill, uint64_t total) {
    uint64_t shmem =
        saturating_sub(record_get_u64(kill, "meminfo_shmem_bytes"), record_get_u64(kill, "shmem_bytes"));
    uint64_t kernel = record_get_u64(kill, "meminfo_slab_unreclaimable_bytes") +
                      record_get_u64(kill, "meminfo_kernel_stack_bytes") +
                      record_get_u64(kill, "meminfo_page_tables_bytes");
    uint64_t own = MAX(record_get_u64(kill, "weight_bytes"), record_get_u64(kill, "rss_bytes"));

    if (MAX(shmem, kernel) <= MAX(total / NOTABLE_SHARE, own))
        return;
    record_set_string(kill, "holder", shmem > kernel ? "shmem" : "kernel");
    record_set_u64(kill, "holder_bytes", MAX(shmem, kernel));
}

void holder_find_tmpfs(const Record *kill, Record *ret) {
    uint64_t most = record_get_u64(kill, "holder_bytes") / 2;
    char strings[PATH_MAX], path[PATH_MAX];
    struct mntent mount;
    struct statfs fs;

    FILE *f = streq(record_get_string(kill, "holder"), "shmem") ? setmntent("/proc/1/mounts", "re") : NULL;
    if (!f)
        return;
    while (getmntent_r(f, &mount, strings, sizeof strings)) {
        if (!streq(mount.mnt_type, "tmpfs") && !streq(mount.mnt_type, "devtmpfs"))
            continue;
        snprintf(path, sizeof path, SYSTEM_ROOT "%s", mount.mnt_dir);
        if (statfs(path, &fs) < 0 || fs.f_type != TMPFS_MAGIC)
            continue;

        uint64_t used = (uint64_t) (fs.f_blocks - fs.f_bfree) * (uint64_t) fs.f_bsize;
        if (used > most) {
            most = used;
            record_set_string(ret, "holder_path", mount.mnt_dir);
        }
    }
    endmntent(f);
}
