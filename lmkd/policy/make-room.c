#include "policy/make-room.h"

/* A person is waiting for a launch. */
#define RECLAIM_TIME (5 * USEC_PER_SEC)
/* An address space outlives its process while a process_madvise() of ours or of memlimiterd's holds it. */
#define RELEASE_TIME (2 * USEC_PER_SEC)

bool room_may_page_out(const RoomRequest *request, const Apps *apps, const ProcessUsage *p) {
    const Candidate *c = &apps->candidates[p - apps->usage->processes];

    return !c->protected && c->score >= request->min_score && !score_is_vital(c->score, c->chosen) &&
           p->pid != request->caller;
}

/* Another round follows only if the last has freed a good part of what it took, which data that does not
 * compress never does. */
uint64_t room_plan_reclaim(RoomState *state, const RoomRequest *request, const MemorySample *sample,
                           uint64_t step, usec_t now) {
    uint64_t available = sample->memory.available;
    uint64_t swap_room = sample->swap.zram_free + sample->swap.disk_free;
    struct RoomReclaim *r = &state->reclaim;

    if (r->made != request->made)
        *r = (struct RoomReclaim){ .made = request->made, .deadline = now + RECLAIM_TIME };
    else if (r->paged_out == 0 || available < r->available + r->paged_out / 8)
        r->deadline = 0;

    r->available = available;
    r->paged_out = 0;
    if (now >= r->deadline || swap_room < 2 * step)
        return 0;
    return MIN(2 * saturating_sub(request->bytes, available) + step, swap_room / 2);
}

bool room_awaits_reclaim(const RoomState *state, const RoomRequest *request, usec_t now) {
    return state->reclaim.busy && state->reclaim.made == request->made && now < state->reclaim.deadline;
}

/* What starts after the call is the launch itself, or a replacement that would be killed without end. This
 * judges only an app's head: a later child goes with it. */
bool room_may_kill(const RoomRequest *request, const App *app, pid_t pid, usec_t start) {
    return pid != request->caller && app->score >= 0 && start <= request->made;
}

/* A page in zram or zswap frees what it takes there. */
uint64_t room_freed_by_death(const App *app, const MemorySample *sample) {
    const MemInfo *memory = &sample->memory;

    return app->freeable + share_of(app->swap, sample->swap.zram.used + memory->zswap,
                                    MAX(memory->swap_total - memory->swap_free, app->swap));
}

Verdict room_verdict(const RoomRequest *request, const MemorySample *sample, const Figures *figures) {
    Verdict verdict = { KILL_MAKE_ROOM, request->min_score, RULE_MAKE_ROOM, .figures = *figures };

    verdict_explain(&verdict, "process %d asked for room (%llukB available < %llukB)", request->caller,
                    kb(sample->memory.available), kb(request->bytes));
    return verdict;
}

void room_note_kill(RoomState *state, const App *app, const MemorySample *sample, usec_t now) {
    state->expected = sample->memory.available + room_freed_by_death(app, sample) / 2;
    state->expected_until = now + RELEASE_TIME;
}

bool room_awaits_release(const RoomState *state, const MemorySample *sample, usec_t now) {
    return sample->memory.available < state->expected && now < state->expected_until;
}
