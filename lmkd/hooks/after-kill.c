#include "hooks/after-kill.h"

#include "base/array.h"
#include "daemon/hook.h"

#define SETTING "after_kill_hook"
/* earlyoom cuts at about the same length. */
#define COMMAND_LINE_MAX 256
/* A scan can miss a victim before the report of its kill has been read. */
#define KEEP_AFTER_EXIT (10 * USEC_PER_SEC)

typedef struct KnownLine {
    pid_t pid;
    usec_t start;
    uint32_t name_hash; /* if that changes, it runs another program */
    usec_t seen;
    char *text; /* owned; NULL if it could not be read */
} KnownLine;

typedef struct CommandLineJob {
    AfterKill *after_kill;
    uid_t uid;
    bool submitted;
    KnownLine *lines;
    size_t n;
} CommandLineJob;

static int compare_lines(const void *x, const void *y) {
    const KnownLine *a = x, *b = y;

    return CMP(a->pid, b->pid) ?: CMP(a->start, b->start);
}

static KnownLine *find(const AfterKill *a, pid_t pid, usec_t start) {
    const KnownLine key = { .pid = pid, .start = start };

    return a->n_known == 0 ? NULL : bsearch(&key, a->known, a->n_known, sizeof key, compare_lines);
}

static int read_lines(void *userdata) {
    const CommandLineJob *job = userdata;
    char text[COMMAND_LINE_MAX];

    FOREACH_ARRAY(line, job->lines, job->n)
        line->text = proc_read_command_line(line->pid, text, sizeof text) >= 0 ? strdup(text) : NULL;
    return 0;
}

static void on_read(int result, void *userdata) {
    _cleanup_free_ CommandLineJob *job = userdata;
    AfterKill *a = job->after_kill;

    FOREACH_ARRAY(line, job->lines, job->n) {
        KnownLine *place = ARRAY_APPEND(a->known, a->n_known);

        if (place)
            *place = *line;
        else
            free(line->text);
    }
    if (a->n_known > 0)
        qsort(a->known, a->n_known, sizeof(KnownLine), compare_lines);
    FOREACH_ARRAY(each, a->jobs, a->n_jobs)
        if (*each == job) {
            *each = a->jobs[--a->n_jobs];
            break;
        }
    free(job->lines);
}

static void forget_old(AfterKill *a, const UsageTable *usage) {
    size_t n = 0;

    FOREACH_ARRAY(line, a->known, a->n_known) {
        const ProcessUsage *p = usage_table_find(usage, line->pid);
        bool lives = p && ticks_to_usec(p->start_time) == line->start;

        if (lives)
            line->seen = usage->time;
        if (lives ? p->name_hash == line->name_hash : usage->time - line->seen < KEEP_AFTER_EXIT)
            a->known[n++] = *line;
        else
            free(line->text);
    }
    a->n_known = n;
}

/* A user has one job at a time. */
static CommandLineJob *job_for(AfterKill *a, uid_t uid) {
    FOREACH_ARRAY(each, a->jobs, a->n_jobs)
        if ((*each)->uid == uid)
            return (*each)->submitted ? NULL : *each;

    _cleanup_free_ CommandLineJob *job = malloc(sizeof(CommandLineJob));
    CommandLineJob **place = job ? ARRAY_APPEND(a->jobs, a->n_jobs) : NULL;
    if (!place)
        return NULL;
    *job = (CommandLineJob){ .after_kill = a, .uid = uid };
    return *place = TAKE_PTR(job);
}

void after_kill_prepare(AfterKill *a, const UsageTable *usage) {
    CommandLineJob *job;
    KnownLine *line;

    forget_old(a, usage);
    FOREACH_LIVE(p, usage)
        if (p->score > SCORE_MIN && !find(a, p->pid, ticks_to_usec(p->start_time)) &&
            (job = job_for(a, p->uid)) && (line = ARRAY_APPEND(job->lines, job->n)))
            *line = (KnownLine){ p->pid, ticks_to_usec(p->start_time), p->name_hash, usage->time };

    for (size_t i = a->n_jobs; i-- > 0;) {
        job = a->jobs[i];
        if (job->submitted)
            continue;
        job->submitted = true;
        if (worker_submit_for(a->worker, job->uid, read_lines, on_read, job) < 0) {
            job->n = 0;
            on_read(0, job);
        }
    }
}

void after_kill_run(AfterKill *a, const Settings *settings, const Record *kill) {
    _cleanup_(record_done) Record variables = { 0 };

    /* A program that is killed each time that it runs would otherwise run for ever. */
    if (!settings->after_kill_hook[0] || hook_is_unit(a->daemon, SETTING, record_get_string(kill, "unit")))
        return;

    const KnownLine *line = find(a, (pid_t) record_get_u64(kill, "pid"), record_get_u64(kill, "start_usec"));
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
