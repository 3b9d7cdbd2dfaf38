#include "guard/guard-state.h"

#include "base/log.h"
#include "monitor/sample.h"

void guard_sample_at(Guard *g, usec_t when) {
    int r = timer_move(g->timer, when);
    if (r < 0)
        log_warning_errno(r, "Cannot set the timer for process %d: %m", g->process.pid);
}

void guard_note_problem(const Problem *problem, void *userdata) {
    Guard *g = userdata;

    if (!streq(problem->text, g->error.text) && !process_is_dying(&g->process))
        log_warning("Target '%s' (%d): %s", g->target->command, g->process.pid, problem->text);
    g->error = *problem;
}

void guard_note_error(Guard *g, int error, const char *what) {
    Problem problem = { 0 };

    problem_set(&problem, error, "cannot %s: %m", what);
    guard_note_problem(&problem, g);
}

int guard_read_sample(const Guard *g, const ProcStatus *status, Sample *ret) {
    int r = sample_read(ret, g->cgroup, status, g->target->count_swap);

    if (g->unit && !g->cgroup[0])
        ret->anon = MAX(ret->anon, sample_sum_processes(g->home, g->target->count_swap));
    return r;
}
