#include "state/after-kill.h"

#include "base/array.h"
#include "daemon/hook.h"

#define SETTING "after_kill_hook"
/* earlyoom cuts at about the same length. */
#define COMMAND_LINE_MAX 256
/* A scan can miss a victim before the report of its kill has been read. */
#define KEEP_AFTER_EXIT (10 * USEC_PER_SEC)

typedef struct CommandLine {
    pid_t pid;
    uint64_t start_time;
    bool forked; /* if that changes, it runs another program */
    usec_t seen;
    char *text; /* owned; NULL if it could not be read */
} CommandLine;

typedef struct CommandLineJob {
    AfterKill *after_kill;
    CommandLine *lines;
    size_t n;
} CommandLineJob;

static CommandLine *find(const AfterKill *a, pid_t pid, usec_t start) {
    FOREACH_ARRAY(line, a->known, a->n_known)
        if (line->pid == pid && ticks_to_usec(line->start_time) == start)
            return line;
    return NULL;
}

static int read_lines(void *userdata) {
    const CommandLineJob *job = userdata;
    char text[COMMAND_LINE_MAX];

    FOREACH_ARRAY(line, job->lines, job->n) {
        ssize_t n = proc_read_file(line->pid, "cmdline", text, sizeof text);

        for (ssize_t i = 0; i < n - 1; i++)
            if (text[i] == 0)
                text[i] = ' ';
        line->text = n > 0 ? strdup(text) : NULL;
    }
    return 0;
}

static void on_read(int result, void *userdata) {
    _cleanup_free_ CommandLineJob *job = userdata;
    AfterKill *a = job->after_kill;

    FOREACH_ARRAY(line, job->lines, job->n) {
        CommandLine *place = ARRAY_APPEND(a->known, a->n_known);

        if (place)
            *place = *line;
        else
            free(line->text);
    }
    free(job->lines);
    a->job = NULL;
}

static void forget_old(AfterKill *a, const UsageTable *usage) {
    size_t n = 0;

    FOREACH_ARRAY(line, a->known, a->n_known) {
        const ProcessUsage *p = usage_table_find(usage, line->pid);
        bool lives = p && p->start_time == line->start_time;

        if (lives)
            line->seen = usage->time;
        if (lives ? p->forked == line->forked : usage->time - line->seen < KEEP_AFTER_EXIT)
            a->known[n++] = *line;
        else
            free(line->text);
    }
    a->n_known = n;
}

void after_kill_prepare(AfterKill *a, const UsageTable *usage) {
    CommandLine *line;

    forget_old(a, usage);
    if (a->job || !(a->job = calloc(1, sizeof(CommandLineJob))))
        return;

    a->job->after_kill = a;
    FOREACH_LIVE(p, usage)
        if (p->score > SCORE_MIN && !find(a, p->pid, ticks_to_usec(p->start_time)) &&
            (line = ARRAY_APPEND(a->job->lines, a->job->n)))
            *line = (CommandLine){ p->pid, p->start_time, p->forked, usage->time };
    if (a->job->n == 0 || worker_submit(a->worker, read_lines, on_read, a->job) < 0) {
        free(a->job->lines);
        free(TAKE_PTR(a->job));
    }
}

void after_kill_run(AfterKill *a, const Settings *settings, const Record *kill) {
    _cleanup_(record_done) Record variables = { 0 };

    /* A program that is killed each time that it runs would otherwise run for ever. */
    if (!settings->after_kill_hook[0] || hook_is_unit(a->daemon, SETTING, record_get_string(kill, "unit")))
        return;

    const CommandLine *line =
        find(a, (pid_t) record_get_u64(kill, "pid"), record_get_u64(kill, "start_usec"));
    const char *name = record_get_string(kill, "name");
    record_set_u64(&variables, "earlyoom_pid", record_get_u64(kill, "pid"));
    record_set_u64(&variables, "earlyoom_uid", record_get_u64(kill, "uid"));
    record_set_string(&variables, "earlyoom_name", name);
    record_set_string(&variables, "earlyoom_cmdline", line && line->text ? line->text : name);

    const HookCommand command = {
        .setting = SETTING,
        .program = settings->after_kill_hook,
        .timeout = (usec_t) settings->after_kill_hook_timeout_secs * USEC_PER_SEC,
        .record = kill,
        .variables = &variables,
        .vital = true, /* it mostly runs in a shortage, where it would be the next to die */
    };
    (void) hook_start(a->daemon, &command, NULL, NULL, NULL);
}
