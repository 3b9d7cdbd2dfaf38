#include "hooks/kill-hook.h"

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>

#include "base/log.h"
#include "base/parse.h"
#include "base/thread.h"
#include "base/timer.h"

#define HOOK_PATH "PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
#define RESTART_DELAY (5 * USEC_PER_SEC)
/* A program that keeps claiming success while the shortage stays must not keep the device from its kill. */
#define SKIPPED_KILLS_MAX 3

void kill_hook_init(KillHook *hook, sd_event *event) {
    *hook = (KillHook){ .questions = { -EBADF, -EBADF }, .answers = { -EBADF, -EBADF }, .main.event = event };
}

static bool is_readable(int fd, int timeout_ms) {
    return poll(&(struct pollfd){ .fd = fd, .events = POLLIN }, 1, timeout_ms) > 0;
}

/* Returns whether a line ended in what was thrown away. Bounded, since the writer may go on for ever. */
static bool discard_input(int fd) {
    bool line_ended = false;
    char junk[512];
    ssize_t n;

    for (int i = 0; i < 16 && is_readable(fd, 0) && (n = read(fd, junk, sizeof junk)) > 0; i++)
        line_ended |= memchr(junk, '\n', (size_t) n) != NULL;
    return line_ended;
}

static int open_pipes(KillHook *hook) {
    if ((hook->questions[0] < 0 && pipe2(hook->questions, O_CLOEXEC) < 0) ||
        (hook->answers[0] < 0 && pipe2(hook->answers, O_CLOEXEC) < 0) ||
        fcntl(hook->questions[1], F_SETFL, O_NONBLOCK) < 0 ||
        fcntl(hook->answers[0], F_SETFL, O_NONBLOCK) < 0)
        return negative_errno();
    discard_input(hook->questions[0]); /* what the last program did not live to read */
    return 0;
}

static int on_start(sd_event_source *source, usec_t now, void *userdata);

static int on_exited(sd_event_source *source, const siginfo_t *info, void *userdata) {
    KillHook *hook = userdata;
    bool replaced = hook->run == 0;

    hook->run = 0;
    hook->main.child = sd_event_source_unref(hook->main.child);
    if (!replaced)
        log_warning("The hook %s ended with status %d; starting it again shortly", hook->main.program,
                    info->si_status);
    return timer_set(hook->main.event, &hook->main.restart, replaced ? 0 : now_usec() + RESTART_DELAY,
                     on_start, hook);
}

static int on_start(sd_event_source *source, usec_t now, void *userdata) {
    KillHook *hook = userdata;
    pid_t pid;
    int r;

    if (hook->main.child || !hook->main.program[0])
        return 0;
    /* It inherits our score of -1000, as it should: it is a part of the kill path. */
    if ((r = open_pipes(hook)) < 0 ||
        (r = process_spawn((char *[]){ hook->main.program, NULL }, (char *[]){ (char *) HOOK_PATH, NULL },
                           (int[]){ hook->questions[0], hook->answers[1], -EBADF }, &pid)) < 0 ||
        (r = sd_event_add_child(hook->main.event, &hook->main.child, pid, WEXITED, on_exited, hook)) < 0) {
        log_error_errno(r, "ro.lmk.before_kill_hook: cannot start %s: %m", hook->main.program);
        return 0;
    }
    hook->run = ++hook->main.n_runs;
    return 0;
}

void kill_hook_set_program(KillHook *hook, const char *program) {
    assert_thread(THREAD_MAIN);
    if (hook->main.child && !streq(hook->main.program, program)) {
        hook->run = 0;
        (void) sd_event_source_send_child_signal(hook->main.child, SIGKILL, NULL, 0);
    }
    string_copy(hook->main.program, sizeof hook->main.program, program);
    on_start(NULL, 0, hook);
}

static bool read_answer(int fd, char *line, size_t size, usec_t deadline) {
    for (size_t used = 0; used + 1 < size;) {
        usec_t now = now_usec();
        if (now >= deadline || !is_readable(fd, (int) howmany(deadline - now, USEC_PER_MSEC)))
            return false;

        ssize_t n = read(fd, line + used, size - 1 - used);
        used += (size_t) MAX(n, 0);
        line[used] = 0;
        if (strchr(line, '\n'))
            return true;
    }
    return false;
}

uint64_t kill_hook_ask(KillHook *hook, const Victim *victim, const Verdict *verdict, usec_t timeout) {
    unsigned run = hook->run;
    char line[256];
    uint64_t freed;

    assert_thread(THREAD_KILLER);
    if (run == 0)
        return 0;

    /* A program that is still busy with the last question is not waited for again. */
    bool answered_late = discard_input(hook->answers[0]);
    if (hook->killer.unanswered_run == run && !answered_late)
        return 0;

    int n = snprintf(line, sizeof line, "%d %u %d %" PRIu64 " %s %s\n", victim->pid, victim->status.uid,
                     victim->score, victim->status.rss, kill_reason_name(verdict->reason), victim->stat.name);
    hook->killer.unanswered_run = run;
    if (write(hook->questions[1], line, (size_t) n) != n ||
        !read_answer(hook->answers[0], line, sizeof line, now_usec() + timeout))
        return 0;
    hook->killer.unanswered_run = 0;

    if (parse_u64(line, &freed) < 0 || freed == 0 || hook->killer.skipped_kills == SKIPPED_KILLS_MAX)
        return 0;
    hook->killer.skipped_kills++;
    return freed;
}
