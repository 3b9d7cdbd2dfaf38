#include "kernel/procfs.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>

#include "base/capacity.h"
#include "base/constants.h"
#include "base/fileio.h"
#include "base/parse.h"
#include "base/text.h"
#include "kernel/cgroup.h"
#include "kernel/descriptors.h"

/* From the kernel's sched.h, as proc(5) refers to them. */
#define PF_EXITING 0x00000004U
#define PF_FORKNOEXEC 0x00000040U
#define PF_KTHREAD 0x00200000U

/* A status file has about 1.5 KiB, apart from lists of groups, CPUs and nodes, which can be of any length. */
#define STATUS_SIZE 4096
#define STATUS_LINE_KEPT 80

int proc_stat_parse(const char *text, ProcStat *ret) {
    enum {
        STATE = 3,
        PPID = 4,
        PGRP = 5,
        SESSION = 6,
        TTY = 7,
        FLAGS = 9,
        MINFLT = 10,
        MAJFLT = 12,
        STIME = 15,
        CSTIME = 17,
        THREADS = 20,
        START = 22
    };
    uint64_t fields[START + 1] = { 0 };
    char comm[64];

    /* The name is raw, and may hold anything that looks like its end. */
    const char *open = strchr(text, '('), *close = strrchr(text, ')');
    if (!open || !close || close < open || close[1] != ' ' || !close[2])
        return -EBADMSG;

    const char *p = close + 3;
    for (int i = STATE + 1; i <= START; i++) {
        if (*p++ != ' ')
            return -EBADMSG;
        p += *p == '-'; /* no field that we use is ever negative */
        if (parse_next_u64(&p, &fields[i]) < 0)
            return -EBADMSG;
    }

    *ret = (ProcStat){
        .ppid = (pid_t) fields[PPID],
        .process_group = (pid_t) fields[PGRP],
        .session = (pid_t) fields[SESSION],
        .kernel_thread = fields[FLAGS] & PF_KTHREAD,
        .exiting = (fields[FLAGS] & PF_EXITING) && fields[THREADS] <= 1,
        .zombie = close[2] == 'Z' && fields[THREADS] <= 1,
        .blocked = close[2] == 'D',
        .has_terminal = fields[TTY] != 0,
        .forked = fields[FLAGS] & PF_FORKNOEXEC,
        .system_ticks = fields[STIME] + fields[CSTIME],
        .minor_faults = fields[MINFLT],
        .major_faults = fields[MAJFLT],
        .start_time = fields[START],
    };
    string_copy(comm, MIN(sizeof comm, (size_t) (close - open)), open + 1);
    text_sanitize(ret->name, sizeof ret->name, comm);
    return 0;
}

static uint64_t parse_signal_mask(const char *text, const char *key) {
    const char *mask = strstr(text, key);

    if (!mask)
        return 0;
    /* The mask has 128 bits on MIPS, so only its last digits are read. */
    mask += strlen(key);
    size_t digits = strspn(mask, "0123456789abcdef");
    return strtoull(mask + saturating_sub(digits, 16), NULL, 16);
}

typedef struct StatusNumbers {
    uint64_t ppid, uid, rss, anon, file, shmem, swap, page_tables;
} StatusNumbers;

int proc_status_parse(const char *text, ProcStatus *ret) {
    static const KernelField fields[] = {
        { "PPid", offsetof(StatusNumbers, ppid), true },
        { "Uid", offsetof(StatusNumbers, uid), true },
        { "VmRSS", offsetof(StatusNumbers, rss), false },
        { "RssAnon", offsetof(StatusNumbers, anon), false },
        { "RssFile", offsetof(StatusNumbers, file), false },
        { "RssShmem", offsetof(StatusNumbers, shmem), false },
        { "VmSwap", offsetof(StatusNumbers, swap), false },
        { "VmPTE", offsetof(StatusNumbers, page_tables), false },
    };
    StatusNumbers n = { .rss = UINT64_MAX };

    /* Unlike stat, this file escapes newlines in the name, so a name cannot forge a line. */
    int r = parse_kernel_fields(text, fields, ELEMENTSOF(fields), &n);
    if (r < 0)
        return r;

    uint64_t pending = parse_signal_mask(text, "\nShdPnd:\t") | parse_signal_mask(text, "\nSigPnd:\t");
    bool has_memory = n.rss != UINT64_MAX;
    *ret = (ProcStatus){
        .ppid = (pid_t) n.ppid,
        .uid = (uid_t) n.uid,
        .has_memory = has_memory,
        .killed = pending & SIGNAL_BIT(SIGKILL),
        .pending = pending,
        .blocked = parse_signal_mask(text, "\nSigBlk:\t"),
        .rss = has_memory ? n.rss : 0,
        .anon = n.anon,
        .file = n.file,
        .shmem = n.shmem,
        .swap = n.swap,
        .page_tables = n.page_tables,
    };
    return 0;
}

int proc_cgroup_parse(const char *text, char *ret, size_t size) {
    const char *path = NULL;

    for (const char *line = text; line; line = next_line(line)) {
        const char *unified = startswith(line, "0::");
        if (unified) {
            path = unified;
            break;
        }
        path = startswith(line + strspn(line, "0123456789"), ":name=systemd:") ?: path;
    }
    if (!path || path[0] != '/')
        return -ENODATA;

    size_t n = strcspn(path, "\n");
    if (n >= size)
        return -ENAMETOOLONG;
    string_copy(ret, n + 1, path);
    if (endswith(ret, " (deleted)"))
        ret[n - strlen(" (deleted)")] = 0;
    if (endswith(ret, FREEZER_CHILD) && !streq(ret, FREEZER_CHILD))
        *strrchr(ret, '/') = 0;
    return 0;
}

static int proc_open(pid_t pid, const char *file) {
    char path[64];

    snprintf(path, sizeof path, "/proc/%d/%s", pid, file);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    return fd >= 0 ? fd : errno == ENOENT ? -ESRCH : negative_errno();
}

ssize_t proc_read_file(pid_t pid, const char *file, char *buffer, size_t size) {
    _cleanup_close_ int fd = proc_open(pid, file);
    if (fd < 0)
        return fd;

    /* These files come whole from one read, and a scan makes thousands of them. */
    ssize_t n = read(fd, buffer, size - 1);
    if (n < 0)
        return negative_errno();
    buffer[n] = 0;
    return n;
}

int proc_read_stat(pid_t pid, ProcStat *ret) {
    char text[1024];

    ssize_t n = proc_read_file(pid, "stat", text, sizeof text);
    return n < 0 ? (int) n : proc_stat_parse(text, ret);
}

static size_t cut_long_lines(char *text, size_t n) {
    size_t kept = 0, column = 0;

    for (size_t i = 0; i < n; i++) {
        column = text[i] == '\n' ? 0 : column + 1;
        if (column <= STATUS_LINE_KEPT)
            text[kept++] = text[i];
    }
    return kept;
}

int proc_status_read_fd(int fd, ProcStatus *ret) {
    char text[STATUS_SIZE];
    size_t n = 0;

    /* The kernel fills the buffer unless the file is at its end. */
    for (bool more = true; more;) {
        ssize_t got = read(fd, text + n, sizeof text - 1 - n);
        if (got < 0)
            return negative_errno();
        n += (size_t) got;
        more = n == sizeof text - 1 && (n = cut_long_lines(text, n)) < sizeof text - 1;
    }
    text[n] = 0;
    return proc_status_parse(text, ret) ?: !strstr(text, "\nThreads:\t1\n");
}

static int read_status(pid_t pid, const char *file, ProcStatus *ret) {
    _cleanup_close_ int fd = proc_open(pid, file);

    return fd < 0 ? fd : proc_status_read_fd(fd, ret);
}

int proc_read_status(pid_t pid, ProcStatus *ret) {
    char path[48];

    int r = read_status(pid, "status", ret);
    if (r <= 0 || ret->has_memory)
        return MIN(r, 0);

    _cleanup_(dir_scan_close) DirScan tasks = DIR_SCAN_NULL;
    if (dir_scan_open_proc(&tasks, pid, "task") < 0)
        return -ESRCH;
    for (pid_t tid; !ret->has_memory && (tid = dir_scan_next_pid(&tasks)) > 0;) {
        ProcStatus thread;

        snprintf(path, sizeof path, "task/%d/status", tid);
        if (read_status(pid, path, &thread) >= 0)
            *ret = thread;
    }
    return 0;
}

int proc_read_cgroup(pid_t pid, char *ret, size_t size) {
    char text[4096];

    ssize_t n = proc_read_file(pid, "cgroup", text, sizeof text);
    int r = n < 0 ? (int) n : proc_cgroup_parse(text, ret, size);
    if (r == -ENAMETOOLONG)
        CAPACITY_EXCEEDED(CGROUP_PATH_MAX, "A cgroup's path has %u bytes or more, so its processes are taken "
                                           "one by one, and not as a unit.");
    return r;
}

int proc_read_score(pid_t pid, int *ret) {
    char text[16];
    int64_t score;

    ssize_t n = proc_read_file(pid, "oom_score_adj", text, sizeof text);
    if (n < 0)
        return (int) n;
    if (parse_i64(text, &score) < 0 || score < SCORE_MIN || score > SCORE_MAX)
        return -EBADMSG;
    *ret = (int) score;
    return 0;
}

typedef struct ShmemSum {
    uint64_t bytes, last_inode;
} ShmemSum;

static int add_unnamed_shmem(const Descriptor *descriptor, void *userdata) {
    char link[DESCRIPTOR_LINK_SIZE];
    ShmemSum *sum = userdata;
    struct statx st;

    if (descriptor_read_link(descriptor, link) < 0 ||
        !(startswith(link, "/memfd:") || startswith(link, "/dev/shm/")) ||
        descriptor_stat(descriptor, STATX_NLINK | STATX_INO | STATX_BLOCKS, &st) < 0 || st.stx_nlink > 0 ||
        st.stx_ino == sum->last_inode)
        return 0;
    sum->bytes += st.stx_blocks * 512;
    sum->last_inode = st.stx_ino; /* a duplicate is mostly the next descriptor */
    return 0;
}

int proc_read_unnamed_shmem(pid_t pid, size_t *budget, DescriptorWalk *walk) {
    ShmemSum sum = { 0 };

    int r = descriptors_foreach_bounded(pid, budget, &walk->next, add_unnamed_shmem, &sum);
    walk->bytes += sum.bytes;
    return r;
}

int proc_read_bytes_read(pid_t pid, uint64_t *ret) {
    static const KernelField fields[] = { { "rchar", 0, true }, { "syscr", sizeof(uint64_t), true } };
    uint64_t values[2];
    char text[512];

    ssize_t n = proc_read_file(pid, "io", text, sizeof text);
    int r = n < 0 ? (int) n : parse_kernel_fields(text, fields, ELEMENTSOF(fields), values);
    if (r >= 0)
        *ret = MAX(values[0], values[1] * page_size());
    return r;
}

int proc_read_program(pid_t pid, char ret[static PATH_MAX]) {
    static const char deleted[] = " (deleted)";
    char path[32], target[PATH_MAX];

    snprintf(path, sizeof path, "/proc/%d/exe", pid);
    ssize_t n = readlink(path, target, sizeof target - 1);
    if (n < 0)
        return negative_errno();
    target[n] = 0;
    string_copy(ret, (size_t) n + 1 - (endswith(target, deleted) ? strlen(deleted) : 0), target);
    return 0;
}

int proc_read_command_line(pid_t pid, char *ret, size_t size) {
    ssize_t n = proc_read_file(pid, "cmdline", ret, size);

    while (n > 0 && !ret[n - 1])
        n--;
    for (ssize_t i = 0; i < n; i++)
        if (!ret[i])
            ret[i] = ' ';
    return n < 0 ? (int) n : n > 0 ? 0 : -ENODATA;
}

int proc_read_argv0(pid_t pid, char *ret, size_t size) {
    ssize_t n = proc_read_file(pid, "cmdline", ret, size);

    return n < 0 ? (int) n : ret[0] ? 0 : -ENODATA;
}
