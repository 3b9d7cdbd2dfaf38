/* Reading and writing small files. Only the functions that return a pointer, and write_file_atomic(),
 * allocate; the others are fit for the kill path. */
#pragma once

#include "base/macro.h"

/* Both terminate the text and return its length. What does not fit is cut off. */
ssize_t read_fd_into(int fd, char *buffer, size_t size);
ssize_t read_file_into(const char *path, char *buffer, size_t size);

/* Reads a whole regular file, terminated. -EFBIG past max_size, -EISDIR or -EBADFD for other kinds. */
int read_file_alloc(const char *path, size_t max_size, char **ret, size_t *ret_size);

/* One write() to a file that exists, as kernel attributes want it. */
int write_attribute(const char *path, const char *text);

/* Replaces a file so that a reader finds the old or the new one. If durable, also after a power cut. */
int write_file_atomic(const char *path, const char *data, size_t size, bool durable);

/* $RUNTIME_DIRECTORY or /run/memwarden: what the daemons share, and what they keep over a restart. */
const char *runtime_directory(void);

/* readdir() without its allocation. */
typedef struct DirScan {
    int fd;
    size_t offset, size;
    _Alignas(uint64_t) char buffer[2048];
} DirScan;

#define DIR_SCAN_NULL                                                                                        \
    { .fd = -EBADF }
int dir_scan_open(DirScan *scan, int parent_fd, const char *path);
int dir_scan_open_proc(DirScan *scan, pid_t pid, const char *folder);
void dir_scan_close(DirScan *scan);
/* Returns the next name other than the dot entries, or NULL. ret_type, if given, gets a DT_ value. */
const char *dir_scan_next(DirScan *scan, unsigned char *ret_type);
/* Returns the next name that is a positive number, or 0. */
pid_t dir_scan_next_pid(DirScan *scan);
