#include "kernel/descriptors.h"

#include <stdio.h>

#include "base/fileio.h"

typedef struct DescriptorScan {
    size_t *budget;
    uint32_t *next;
    DescriptorVisitor visit;
    void *userdata;
    bool found;
} DescriptorScan;

static int scan_thread(DescriptorScan *scan, pid_t thread) {
    _cleanup_(dir_scan_close) DirScan fds = DIR_SCAN_NULL;

    int r = dir_scan_open_proc(&fds, thread, "fd");
    if (r < 0)
        return r == -ENOENT ? -ESRCH : r;
    /* A position in this folder is a descriptor's number, after the two dot entries. */
    if (*scan->next > 0 && lseek(fds.fd, (off_t) *scan->next + 2, SEEK_SET) < 0)
        return negative_errno();

    for (const char *name; r == 0 && (name = dir_scan_next(&fds, NULL));) {
        Descriptor descriptor = { thread, (int) strtol(name, NULL, 10), fds.fd, name };

        scan->found = true;
        if (*scan->budget == 0) {
            *scan->next = (uint32_t) descriptor.number;
            return -E2BIG;
        }
        --*scan->budget;
        r = scan->visit(&descriptor, scan->userdata);
    }
    return r;
}

int descriptors_foreach_bounded(pid_t pid, size_t *budget, uint32_t *next, DescriptorVisitor visit,
                                void *userdata) {
    _cleanup_(dir_scan_close) DirScan threads = DIR_SCAN_NULL;
    DescriptorScan scan = { budget, next, visit, userdata };

    int r = scan_thread(&scan, pid);
    if (r != 0 || scan.found)
        return r;

    /* A main thread that has exited shows no descriptors, though the other threads still have them. */
    r = dir_scan_open_proc(&threads, pid, "task");
    if (r < 0)
        return r == -ENOENT ? -ESRCH : r;
    for (pid_t thread; (thread = dir_scan_next_pid(&threads)) > 0;) {
        r = thread == pid ? 0 : scan_thread(&scan, thread);
        if (scan.found || (r < 0 && r != -ESRCH))
            return r;
    }
    return 0;
}

int descriptors_foreach(pid_t pid, DescriptorVisitor visit, void *userdata) {
    return descriptors_foreach_bounded(pid, &(size_t){ SIZE_MAX }, &(uint32_t){ 0 }, visit, userdata);
}

int descriptor_read_link(const Descriptor *d, char ret[static DESCRIPTOR_LINK_SIZE]) {
    ssize_t n = readlinkat(d->folder_fd, d->name, ret, DESCRIPTOR_LINK_SIZE - 1);

    ret[n < 0 ? 0 : n] = 0;
    return n < 0 ? negative_errno() : 0;
}

bool descriptor_link_startswith(const Descriptor *d, const char *prefix) {
    char link[DESCRIPTOR_LINK_SIZE];

    return descriptor_read_link(d, link) >= 0 && startswith(link, prefix);
}

int descriptor_read_info(const Descriptor *d, char *buffer, size_t size) {
    char path[48];

    snprintf(path, sizeof path, "/proc/%d/fdinfo/%d", d->thread, d->number);
    ssize_t n = read_file_into(path, buffer, size);
    return n < 0 ? (int) n : 0;
}

int descriptor_stat(const Descriptor *d, unsigned mask, struct statx *ret) {
    return statx(d->folder_fd, d->name, AT_STATX_DONT_SYNC, mask, ret) < 0 ? negative_errno() : 0;
}
