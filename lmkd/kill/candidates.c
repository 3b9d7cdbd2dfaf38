#include "kill/candidates.h"

#include "daemon/access.h"
#include "kernel/cgroup-freeze.h"
#include "kernel/inhibit.h"
#include "kernel/procfs.h"

/* A cgroup that thrashes at memory.high reads a few charge batches under it. */
#define LIMIT_SLACK MIB

int candidates_init(CandidateList *c, WorkingSetMonitor *working_set, ScanKind kind) {
    *c = (CandidateList){ .working_set = working_set, .kind = kind };

    int r = usage_table_init(&c->previous);
    if (r >= 0)
        r = usage_table_init(&c->usage);
    return r < 0 ? r : ranking_init(&c->ranking);
}

static void mark_inhibited(pid_t pid, void *userdata) {
    CandidateList *c = userdata;
    const ProcessUsage *found = usage_table_find(&c->usage, pid);

    if (found)
        c->ranking.candidates[found - c->usage.processes].inhibited = true;
}

int candidates_refresh(CandidateList *c, const Settings *settings, uid_t client) {
    c->ranking.n_apps = c->n_refined = 0;
    working_set_get_usage(c->working_set, &c->previous);

    int r = scan_usage(&c->working_set->sources, c->kind, &c->previous, &c->usage);
    if (r < 0)
        return r;

    ranking_begin(&c->ranking, &c->usage);
    for (size_t i = 0; client != 0 && i < c->usage.n_processes; i++)
        c->ranking.candidates[i].inhibited =
            !access_allows(client, (uid_t) settings->min_uid, c->usage.processes[i].uid);
    inhibit_foreach(mark_inhibited, c);
    ranking_run(&c->ranking, settings);
    return 0;
}

/* Clean cache sits at the limit harmlessly, so most of the charge must be something else. */
static bool is_over_limit(const char *cgroup) {
    CgroupSample s;

    return cgroup_read_u64(cgroup, "memory.high", &s.high) >= 0 && s.high != CGROUP_UNLIMITED &&
           cgroup_read_sample(cgroup, &s) >= 0 && s.current + LIMIT_SLACK >= s.high &&
           saturating_sub(s.stat.file, s.stat.shmem) < s.current / 2;
}

static void read_condition(const CandidateList *c, App *app) {
    char cgroup[CGROUP_PATH_MAX];

    if (proc_read_cgroup(ranking_head(&c->ranking, app)->pid, cgroup, sizeof cgroup) < 0)
        return;
    app->over_limit = is_over_limit(cgroup);
    app->frozen = cgroup_is_frozen(cgroup);
}

const App *candidates_get(CandidateList *c, size_t place) {
    Ranking *r = &c->ranking;

    if (place >= r->n_apps || r->apps[place].protected)
        return NULL;

    while (c->n_refined <= place) {
        size_t n = ranking_count_peers(r, c->n_refined);

        FOREACH_ARRAY(app, r->apps + c->n_refined, n > 1 || c->kind == SCAN_THOROUGH ? n : 0)
            read_condition(c, app);
        ranking_refine(r, c->n_refined, n);
        c->n_refined += n;
    }
    return &r->apps[place];
}
