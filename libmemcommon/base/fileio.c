#include "base/fileio.h"

#include <dirent.h>
#include <fcntl.h>
#include <libgen.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/syscall.h>

ssize_t read_fd_into(int fd, char *buffer, size_t size) {
    size_t used = 0;

    while (used + 1 < size) {
        ssize_t n = pread(fd, buffer + used, size - 1 - used, (off_t) used);
        if (n < 0 && errno == EINTR)
            continue;
        if (n < 0)
            return negative_errno();
        if (n == 0)
            break;
        used += (size_t) n;
    }
    buffer[used] = 0;
    return (ssize_t) used;
}

ssize_t read_file_into(const char *path, char *buffer, size_t size) {
    _cleanup_close_ int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY);
    if (fd < 0)
        return negative_errno();
    return read_fd_into(fd, buffer, size);
}

int read_file_alloc(const char *path, size_t max_size, char **ret, size_t *ret_size) {
    _cleanup_free_ char *data = NULL;
    size_t used = 0, size = 0;
    struct stat st;

    /* O_NONBLOCK: a FIFO in a file's place must not hang the open. */
    _cleanup_close_ int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (fd < 0 || fstat(fd, &st) < 0)
        return negative_errno();
    if (S_ISDIR(st.st_mode))
        return -EISDIR;
    if (!S_ISREG(st.st_mode) && !S_ISCHR(st.st_mode)) /* a link to /dev/null masks a file */
        return -EBADFD;
    if ((uint64_t) st.st_size > max_size)
        return -EFBIG;

    for (;;) {
        if (used + 1 >= size) {
            size = size > 0 ? size * 2 : MAX((size_t) st.st_size + 2, (size_t) 4096);
            char *grown = realloc(data, size);
            if (!grown)
                return -ENOMEM;
            data = grown;
        }
        ssize_t n = read(fd, data + used, size - 1 - used);
        if (n < 0)
            return negative_errno();
        if (n == 0)
            break;
        used += (size_t) n;
        if (used > max_size)
            return -EFBIG;
    }
    data[used] = 0;
    *ret = TAKE_PTR(data);
    if (ret_size)
        *ret_size = used;
    return 0;
}

int write_attribute(const char *path, const char *text) {
    _cleanup_close_ int fd = open(path, O_WRONLY | O_CLOEXEC | O_NOCTTY);
    if (fd < 0 || write(fd, text, strlen(text)) < 0)
        return negative_errno();
    return 0;
}

static int write_new_file(const char *path, const char *data, size_t size, bool durable) {
    _cleanup_close_ int fd = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0600);
    if (fd < 0)
        return negative_errno();

    for (size_t done = 0; done < size;) {
        ssize_t n = write(fd, data + done, size - done);
        if (n < 0)
            return negative_errno();
        done += (size_t) n;
    }
    return durable && fsync(fd) < 0 ? negative_errno() : 0;
}

int write_file_atomic(const char *path, const char *data, size_t size, bool durable) {
    char temporary[PATH_MAX];
    int r;

    if ((size_t) snprintf(temporary, sizeof temporary, "%s.new", path) >= sizeof temporary)
        return -ENAMETOOLONG;

    r = write_new_file(temporary, data, size, durable);
    if (r >= 0 && rename(temporary, path) < 0)
        r = negative_errno();
    if (r < 0) {
        unlink(temporary);
        return r;
    }
    if (!durable)
        return 0;

    _cleanup_close_ int parent = open(dirname(temporary), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return parent < 0 || fsync(parent) < 0 ? negative_errno() : 0;
}

const char *runtime_directory(void) {
    const char *path = getenv("RUNTIME_DIRECTORY");

    return path && path[0] == '/' && !strchr(path, ':') ? path : "/run/memwarden";
}

int dir_scan_open(DirScan *scan, int parent_fd, const char *path) {
    scan->offset = scan->size = 0;
    scan->fd = openat(parent_fd, path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return scan->fd < 0 ? negative_errno() : 0;
}

int dir_scan_open_proc(DirScan *scan, pid_t pid, const char *folder) {
    char path[48];

    snprintf(path, sizeof path, "/proc/%d/%s", pid, folder);
    return dir_scan_open(scan, AT_FDCWD, path);
}

void dir_scan_close(DirScan *scan) {
    scan->fd = safe_close(scan->fd);
}

const char *dir_scan_next(DirScan *scan, unsigned char *ret_type) {
    for (;;) {
        if (scan->offset >= scan->size) {
            long n = syscall(SYS_getdents64, scan->fd, scan->buffer, sizeof scan->buffer);
            if (n <= 0)
                return NULL;
            scan->size = (size_t) n;
            scan->offset = 0;
        }

        /* With 64-bit file offsets, struct dirent is laid out as the kernel's. */
        const struct dirent *entry = (const struct dirent *) (scan->buffer + scan->offset);
        scan->offset += entry->d_reclen;
        if (streq(entry->d_name, ".") || streq(entry->d_name, ".."))
            continue;
        if (ret_type)
            *ret_type = entry->d_type;
        return entry->d_name;
    }
}

pid_t dir_scan_next_pid(DirScan *scan) {
    for (const char *name; (name = dir_scan_next(scan, NULL));)
        if (name[0] >= '1' && name[0] <= '9')
            return (pid_t) strtol(name, NULL, 10);
    return 0;
}
