#include "enforce/prefetch.h"

#include <sched.h>
#include <sys/mman.h>

#include "base/array.h"
#include "kernel/page-set.h"
#include "kernel/sysmem.h"

/* By then the person sees the app, and what it touches next has more to do with what they do. */
#define LEARN_AFTER USEC_PER_SEC
/* Of RAM: a wrong guess must not cost another app its place. */
#define BYTES_SHARE 16
/* Each takes 8 bytes of our own memory. */
#define RANGES_MAX 8192

typedef struct ProcessPages {
    pid_t pid;
    uint64_t start_time;
    PageSet set;
} ProcessPages;

/* Only a worker touches the pages until they are known, and nobody changes them after. */
typedef struct ReturnPages {
    unsigned n_ref;
    App *app; /* NULL once it no longer wants them */
    atomic_bool cancelled;
    char *cgroup;
    ProcessPages *processes;
    size_t n_processes;
    uint64_t bytes_left;
    size_t ranges_left;
} ReturnPages;

static ReturnPages *pages_unref(ReturnPages *pages) {
    if (!pages || --pages->n_ref > 0)
        return NULL;

    FOREACH_ARRAY(p, pages->processes, pages->n_processes)
        page_set_done(&p->set);
    free(pages->processes);
    free(pages->cgroup);
    free(pages);
    return NULL;
}

static ReturnPages *pages_drop(ReturnPages *pages) {
    if (pages) {
        pages->app = NULL;
        pages->cancelled = true;
    }
    return pages_unref(pages);
}

static int learn_process(pid_t pid, void *userdata) {
    ReturnPages *pages = userdata;
    ProcStat stat;

    ProcessPages *p =
        proc_read_stat(pid, &stat) < 0 ? NULL : ARRAY_APPEND(pages->processes, pages->n_processes);
    if (!p)
        return 0;
    *p = (ProcessPages){ pid, stat.start_time };

    int r = page_set_read_resident(&p->set, pid, pages->bytes_left, pages->ranges_left);
    pages->bytes_left = saturating_sub(pages->bytes_left, p->set.bytes);
    pages->ranges_left -= p->set.n_ranges;
    return r == -E2BIG || pages->cancelled ? -ECANCELED : 0;
}

static int learn(void *userdata) {
    ReturnPages *pages = userdata;
    MemInfo memory;

    int r = meminfo_read(&memory);
    if (r < 0)
        return r;
    pages->bytes_left = memory.total / BYTES_SHARE;
    pages->ranges_left = RANGES_MAX;
    (void) cgroup_foreach_pid(pages->cgroup, true, learn_process, pages);
    return 0;
}

static void on_learned(int result, void *userdata) {
    ReturnPages *pages = userdata;

    if (pages->app) {
        Prefetch *p = &pages->app->prefetch;

        pages_drop(p->known);
        p->known = TAKE_PTR(p->learning);
    }
    pages_unref(pages);
}

static int on_time_to_learn(sd_event_source *source, usec_t now, void *userdata) {
    App *app = userdata;
    Prefetch *p = &app->prefetch;

    p->timer = sd_event_source_disable_unref(p->timer);
    if (p->learning || !app->cgroup || !(p->learning = malloc(sizeof(ReturnPages))))
        return 0;

    *p->learning = (ReturnPages){ .n_ref = 1, .app = app, .cgroup = strdup(app->cgroup) };
    if (p->learning->cgroup && worker_submit(app->limiter->reclaimer, learn, on_learned, p->learning) >= 0)
        p->learning->n_ref++;
    else
        p->learning = pages_drop(p->learning);
    return 0;
}

static int fetch(void *userdata) {
    const ReturnPages *pages = userdata;

    /* It helps only from a CPU that neither the app nor the reply to its manager needs. */
    (void) sched_setscheduler(0, SCHED_IDLE, &(struct sched_param){ 0 });
    FOREACH_ARRAY(p, pages->processes, pages->n_processes) {
        _cleanup_(process_close) Process process = PROCESS_NULL;

        if (p->set.n_ranges > 0 && process_reopen(&process, p->pid, p->start_time) >= 0)
            (void) page_set_advise(&p->set, &process, MADV_WILLNEED, &pages->cancelled);
    }
    return 0;
}

static void on_fetched(int result, void *userdata) {
    pages_unref(userdata);
}

void prefetch_begin(App *app) {
    Prefetch *p = &app->prefetch;

    if (p->known && p->paged_out) {
        p->known->cancelled = false;
        p->known->n_ref += worker_submit(app->limiter->prefetcher, fetch, on_fetched, p->known) >= 0;
    }
    if (p->emptied)
        (void) timer_set(app->limiter->daemon->event, &p->timer, now_usec() + LEARN_AFTER, on_time_to_learn,
                         app);
    p->paged_out = p->emptied = false;
}

void prefetch_before_reclaim(App *app) {
    Prefetch *p = &app->prefetch;

    if (p->known)
        p->known->cancelled = true;
    if (p->timer)
        on_time_to_learn(NULL, 0, app);
    p->paged_out = true;
}

bool prefetch_has_returned(const App *app) {
    return app->prefetch.known || app->prefetch.learning || app->prefetch.timer;
}

void prefetch_stop(App *app) {
    Prefetch *p = &app->prefetch;

    pages_drop(p->known);
    pages_drop(p->learning);
    sd_event_source_disable_unref(p->timer);
    *p = (Prefetch){ 0 };
}
