#include "record/timeline.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <stdio.h>

#include "base/array.h"
#include "formats/json.h"
#include "kernel/procfs.h"

#define OBJECT_START "{\"displayTimeUnit\":\"ms\",\"traceEvents\":["

/* The format's own fields that tell kinds of event apart. */
#define METADATA "\"ph\":\"M\""
#define COUNTER "\"ph\":\"C\""
#define SLICE_BEGIN "\"ph\":\"B\""
#define SLICE_END "\"ph\":\"E\""
#define PROCESS_INSTANT "\"ph\":\"i\",\"s\":\"p\""
#define GLOBAL_INSTANT "\"ph\":\"i\",\"s\":\"g\""

static void print_event(const char *kind, const char *category, const char *name, pid_t pid,
                        const Record *arguments) {
    printf("{%s,\"cat\":\"%s\",\"ts\":%" PRIu64 ",\"pid\":%d,\"tid\":%d", kind, category, now_usec(), pid,
           pid);
    if (name) {
        fputs(",\"name\":", stdout);
        json_print_string(name);
    }
    if (arguments) {
        fputs(",\"args\":", stdout);
        json_print_record(arguments);
    }
    putchar('}');
}

static void add_event(const char *kind, const char *category, const char *name, pid_t pid,
                      const Record *arguments) {
    fputs(",\n", stdout);
    print_event(kind, category, name, pid, arguments);
}

static void name_track(const char *what, pid_t pid, const char *name) {
    _cleanup_(record_done) Record arguments = { 0 };

    record_set_string(&arguments, "name", name);
    add_event(METADATA, "__metadata", what, pid, &arguments);
}

/* The place at which the output can be changed later, or -1. */
static off_t find_start(void) {
    struct stat st;

    if (fstat(STDOUT_FILENO, &st) < 0 || !S_ISREG(st.st_mode) || fcntl(STDOUT_FILENO, F_GETFL) & O_APPEND)
        return -1;
    return lseek(STDOUT_FILENO, 0, SEEK_CUR);
}

void timeline_begin(Timeline *timeline, bool as_array) {
    _cleanup_(record_done) Record clock = { 0 };

    *timeline = (Timeline){ .system = getpid(), .as_array = as_array, .start = as_array ? -1 : find_start() };
    record_set_u64(&clock, "realtime_usec", clock_usec(CLOCK_REALTIME));
    if (timeline->start >= 0)
        printf("%-*s\n", (int) strlen(OBJECT_START), "[");
    else
        puts(as_array ? "[" : OBJECT_START);
    print_event(PROCESS_INSTANT, "trace", "Start", timeline->system, &clock);
    name_track("process_name", timeline->system, "Memory");
    name_track("thread_name", timeline->system, "Pressure");
}

static void end_app(Timeline *timeline, TracedApp *app) {
    add_event(SLICE_END, "state", NULL, app->pid, NULL);
    *app = timeline->apps[--timeline->n_apps];
}

void timeline_end(Timeline *timeline) {
    while (timeline->n_apps > 0)
        end_app(timeline, timeline->apps);
    if (timeline->has_pressure)
        add_event(SLICE_END, "pressure", NULL, timeline->system, NULL);

    bool is_object = timeline->start < 0
                         ? !timeline->as_array
                         : fflush(stdout) == 0 &&
                               pwrite(STDOUT_FILENO, OBJECT_START, strlen(OBJECT_START), timeline->start) > 0;
    puts(is_object ? "\n]}" : "\n]");
    free(TAKE_PTR(timeline->apps));
}

void timeline_add_counters(const Timeline *timeline, const char *name, const Record *values) {
    add_event(COUNTER, "memory", name, timeline->system, values);
}

void timeline_set_pressure(Timeline *timeline, const char *level) {
    if (timeline->has_pressure)
        add_event(SLICE_END, "pressure", NULL, timeline->system, NULL);
    add_event(SLICE_BEGIN, "pressure", level, timeline->system, NULL);
    timeline->has_pressure = true;
}

static void end_pid(Timeline *timeline, pid_t pid) {
    for (size_t i = 0; i < timeline->n_apps; i++)
        if (timeline->apps[i].pid == pid) {
            end_app(timeline, &timeline->apps[i]);
            return;
        }
}

void timeline_set_state(Timeline *timeline, const Record *app) {
    pid_t pid = record_get_i32(app, "pid");
    ProcStat stat;

    end_pid(timeline, pid);
    if (pid == timeline->system || proc_read_stat(pid, &stat) < 0)
        return;

    TracedApp *traced = ARRAY_APPEND(timeline->apps, timeline->n_apps);
    if (!traced)
        return;
    *traced = (TracedApp){ .pid = pid, .start_time = stat.start_time };

    name_track("process_name", pid, stat.name);
    name_track("thread_name", pid, "State");
    add_event(SLICE_BEGIN, "state", record_get_string(app, "state"), pid, app);
}

static void add_instant(const char *kind, const char *category, const char *label, const Record *record) {
    const char *name = record_get_string(record, "name");
    pid_t pid = record_get_i32(record, "pid");
    _cleanup_free_ char *title = NULL;

    if (asprintf(&title, "%s %s", label, name) < 0)
        title = NULL;
    name_track("process_name", pid, name);
    add_event(kind, category, title ?: label, pid, record);
}

void timeline_add_breach(const Record *breach) {
    add_instant(PROCESS_INSTANT, "breach", "Over its limit:", breach);
}

void timeline_add_kill(Timeline *timeline, const Record *kill) {
    add_instant(GLOBAL_INSTANT, "kill", "Kill", kill);
    end_pid(timeline, record_get_i32(kill, "pid"));
}

/* Returns whether the app is still there. */
static bool sample_app(TracedApp *app) {
    _cleanup_(record_done) Record sizes = { 0 };
    ProcStatus status;
    ProcStat stat;

    if (proc_read_status(app->pid, &status) < 0 || !status.has_memory ||
        proc_read_stat(app->pid, &stat) < 0 || stat.start_time != app->start_time)
        return false;
    if (status.rss == app->rss && status.swap == app->swap)
        return true;

    app->rss = status.rss;
    app->swap = status.swap;
    record_set_u64(&sizes, "rss_bytes", status.rss);
    record_set_u64(&sizes, "swap_bytes", status.swap);
    add_event(COUNTER, "memory", "App", app->pid, &sizes);
    return true;
}

void timeline_sample_apps(Timeline *timeline) {
    for (size_t i = timeline->n_apps; i-- > 0;)
        if (!sample_app(&timeline->apps[i]))
            end_app(timeline, &timeline->apps[i]);
}
