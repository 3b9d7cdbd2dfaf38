#include "kernel/score-mark.h"

#include <fcntl.h>
#include <linux/capability.h>
#include <sys/syscall.h>

#include "base/constants.h"
#include "base/fileio.h"
#include "base/text.h"
#include "kernel/cgroup.h"

/* The number in the name is the format's version. */
#define MARK_FILE "mark.1"
/* Deeper than any real tree of processes. */
#define ANCESTORS_MAX 64

typedef struct Mark {
    int32_t pid; /* 0 for none */
    int32_t score;
    uint64_t start_time;
    uint64_t since;  /* in clock ticks, like a start time */
    uint64_t cgroup; /* a hash of its path */
} Mark;

static int mark_fd = -EBADF;

static int open_file(int flags) {
    char path[PATH_MAX];

    snprintf(path, sizeof path, "%s/" MARK_FILE, runtime_directory());
    return open(path, flags | O_CLOEXEC, 0600);
}

static Mark load(int fd) {
    Mark mark;

    return fd >= 0 && pread(fd, &mark, sizeof mark, 0) == sizeof mark ? mark : (Mark){ 0 };
}

static int store(const Mark *mark) {
    return pwrite(mark_fd, mark, sizeof *mark, 0) == sizeof *mark ? 0 : negative_errno();
}

static uint64_t hash_cgroup(pid_t pid) {
    char cgroup[CGROUP_PATH_MAX];

    return proc_read_cgroup(pid, cgroup, sizeof cgroup) < 0 ? 0 : text_hash(cgroup);
}

/* For a process whose oom_score_adj is the highest. An orphan no longer shows whose child it was, but it is
 * still in the same cgroup, and its new parent is not. */
static ScoreOrigin find_origin(const Mark *mark, pid_t pid) {
    pid_t child = 0;
    ProcStat stat;

    for (unsigned n = 0; mark->pid != 0 && n < ANCESTORS_MAX && proc_read_stat(pid, &stat) >= 0; n++) {
        if (pid == mark->pid && stat.start_time == mark->start_time)
            return child != 0 ? SCORE_MARK_INHERITED : SCORE_MARKED;
        if (stat.start_time < mark->since)
            return child != 0 && hash_cgroup(child) == mark->cgroup && hash_cgroup(pid) != mark->cgroup
                       ? SCORE_MARK_INHERITED
                       : SCORE_OWN;
        child = pid;
        pid = stat.ppid;
    }
    return SCORE_OWN;
}

int score_mark_read_own(pid_t pid, int *ret) {
    int r = proc_read_score(pid, ret);
    if (r < 0 || *ret != SCORE_MAX)
        return r < 0 ? r : SCORE_OWN;

    /* The file is written before the mark is set, and emptied after it is taken back. So a score that was
     * read between two equal readings of the file belongs to them. */
    _cleanup_close_ int fd = open_file(O_RDONLY);
    Mark before, mark = load(fd);
    do {
        before = mark;
        if ((r = proc_read_score(pid, ret)) < 0)
            return r;
        mark = load(fd);
    } while (memcmp(&before, &mark, sizeof mark) != 0);

    ScoreOrigin origin = *ret == SCORE_MAX ? find_origin(&mark, pid) : SCORE_OWN;
    if (origin != SCORE_OWN)
        *ret = mark.score;
    return (int) origin;
}

/* A write with CAP_SYS_RESOURCE also moves the floor under which the process and its children cannot go by
 * themselves. Capabilities belong to a thread, so this one can do without for a moment. */
static int write_keeping_floor(const Process *process, int score) {
    struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };
    struct __user_cap_data_struct held[_LINUX_CAPABILITY_U32S_3], less[_LINUX_CAPABILITY_U32S_3];

    if (syscall(SYS_capget, &header, held) < 0)
        return negative_errno();
    memcpy(less, held, sizeof less);
    less[CAP_TO_INDEX(CAP_SYS_RESOURCE)].effective &= ~CAP_TO_MASK(CAP_SYS_RESOURCE);
    if (syscall(SYS_capset, &header, less) < 0)
        return negative_errno();

    int r = process_set_score(process, score);
    (void) syscall(SYS_capset, &header, held);
    return r;
}

static void give_back(pid_t pid, uint64_t start_time) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    int score;

    if (process_reopen(&process, pid, start_time) >= 0 && score_mark_read_own(pid, &score) > SCORE_OWN &&
        write_keeping_floor(&process, score) < 0)
        (void) process_set_score(&process, score);
}

void score_mark_disinherit(pid_t pid, uint64_t start_time) {
    if (mark_fd >= 0)
        give_back(pid, start_time);
}

void score_mark_clear(void) {
    _cleanup_(dir_scan_close) DirScan proc = DIR_SCAN_NULL;
    const Mark mark = load(mark_fd);

    if (mark.pid == 0)
        return;

    /* The parent comes first, so that it forks no more heirs. */
    give_back(mark.pid, mark.start_time);
    if (dir_scan_open(&proc, AT_FDCWD, "/proc") >= 0)
        for (pid_t pid; (pid = dir_scan_next_pid(&proc)) > 0;) {
            ProcStat stat;
            int score;

            if (proc_read_score(pid, &score) >= 0 && score == SCORE_MAX && proc_read_stat(pid, &stat) >= 0)
                give_back(pid, stat.start_time);
        }
    (void) store(&(Mark){ 0 });
}

static bool is_on(const Mark *mark, const Process *process) {
    return mark->pid == process->pid && mark->start_time == process->start_time;
}

int score_mark_set(const Process *process) {
    Mark mark = load(mark_fd);
    int score;

    if (is_on(&mark, process) && proc_read_score(process->pid, &score) >= 0 && score == SCORE_MAX)
        return 0;
    score_mark_clear();

    mark = (Mark){
        .pid = process->pid,
        .start_time = process->start_time,
        .since = share_of(clock_usec(CLOCK_BOOTTIME), (uint64_t) sysconf(_SC_CLK_TCK), USEC_PER_SEC),
        .cgroup = hash_cgroup(process->pid),
    };
    int r = proc_read_score(process->pid, &score);
    if (r < 0 || score == SCORE_MAX || score == SCORE_MIN)
        return r;

    mark.score = score;
    if ((r = store(&mark)) >= 0 && (r = write_keeping_floor(process, SCORE_MAX)) < 0)
        (void) store(&(Mark){ 0 });
    return r;
}

bool score_mark_is_lost(void) {
    const Mark mark = load(mark_fd);
    int score;

    return mark.pid != 0 && (proc_read_score(mark.pid, &score) < 0 || score != SCORE_MAX);
}

void score_mark_note_score(const Process *process, int score) {
    const Mark mark = load(mark_fd);
    int32_t own = score;

    if (is_on(&mark, process) && score == SCORE_MAX)
        (void) !pwrite(mark_fd, &own, sizeof own, offsetof(Mark, score));
}

int score_mark_open(void) {
    _cleanup_close_ int fd = open_file(O_RDWR | O_CREAT);
    if (fd < 0)
        return negative_errno();

    /* So that no later write needs a page of a full file system. */
    int r = posix_fallocate(fd, 0, sizeof(Mark));
    if (r != 0)
        return -r;

    safe_close(mark_fd);
    mark_fd = TAKE_FD(fd);
    score_mark_clear();
    return 0;
}
