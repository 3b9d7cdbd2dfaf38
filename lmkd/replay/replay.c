#include "replay/replay.h"

#include "base/array.h"
#include "base/fileio.h"
#include "config/load.h"
#include "policy/choice/ranking.h"
#include "recording/reader.h"
#include "recording/table-delta.h"
#include "replay/describe.h"
#include "replay/rederive.h"
#include "replay/series.h"

/* Their memory lasts as long as the program, so each replay uses the same. */
static struct {
    Reader reader;
    Apps apps;
    UsageTable rederived[2]; /* the latest is the first */
} tables;

typedef struct Run {
    const ReplayRequest *request;
    Replay *replay;
    Problem *problem;
    Frame *frames;
    size_t n_frames;
    Settings other; /* if the request has a file */

    const Frame *focus; /* the look that is in question */
    Series series;
    bool described;

    Policy policy;
    bool has_state;
    bool is_ranked;    /* as in PolicySnapshot. Ranking takes most of the time */
    Decision decision; /* of the last look */
    bool parted;       /* from the recording, which says nothing of what would have followed */
} Run;

static void run_done(Run *run) {
    free(run->frames);
    free(run->series.members);
}

void replay_done(Replay *replay) {
    Record *records[] = { &replay->device, &replay->settings, &replay->changed, &replay->summary,
                          &replay->victim };

    FOREACH_ARRAY(record, records, ELEMENTSOF(records))
        record_done(*record);
    record_list_done(&replay->recorded);
    record_list_done(&replay->kills);
    record_list_done(&replay->apps);
    free(replay->points);
    *replay = (Replay){ 0 };
}

static int read_records(Run *run) {
    Replay *replay = run->replay;

    FOREACH_ARRAY(frame, run->frames, run->n_frames) {
        int r = frame->type == FRAME_KILL     ? frame_get_record(frame, record_list_add(&replay->recorded))
                : frame->type == FRAME_DEVICE ? frame_get_record(frame, &replay->device)
                                              : 0;
        if (r < 0)
            return problem_set(run->problem, r, "%s: the recording is damaged: cannot read a record: %m",
                               run->request->name);
    }
    return 0;
}

static int add_setting(const char *key, const char *value, void *record) {
    if (setting_is_recorded(key))
        record_set_string(record, key, value);
    return 0;
}

/* The look that chose the kill's victim, or else the last before that kill. Without a kill, the last look
 * that chose any victim, or else the very last. */
static int find_focus(Run *run) {
    const RecordList *recorded = &run->replay->recorded;
    const Record *kill = run->request->kill ?: recorded->n > 0 ? &recorded->records[recorded->n - 1] : NULL;
    const Look *look = &tables.reader.look;
    Record *summary = &run->replay->summary;
    bool chose = false;
    uint64_t n = 0;

    FOREACH_ARRAY(frame, run->frames, run->n_frames) {
        int r = reader_take(&tables.reader, frame, run->problem);
        if (r < 0)
            return r;
        if (frame->type != FRAME_LOOK)
            continue;

        if (n++ == 0)
            record_set_u64(summary, "start_usec", look->sample.time);
        bool chooses = look->victim != 0 && (!kill || look->victim == record_get_i32(kill, "pid"));
        if (!run->focus ||
            ((chooses || !chose) && (!kill || look->sample.time <= record_get_u64(kill, "time_usec")))) {
            run->focus = frame;
            chose = chooses;
        }
    }
    if (n == 0)
        return problem_set(run->problem, -ENODATA, "%s: the recording ends before its first snapshot",
                           run->request->name);

    record_set_u32(summary, "format", RECORDING_VERSION);
    record_set_u64(summary, "end_usec", look->sample.time);
    record_set_u64(summary, "looks", n);
    record_set_bool(summary, "complete", run->frames[run->n_frames - 1].type == FRAME_END);
    return 0;
}

static const UsageTable *table_of(const Run *run) {
    return run->request->config ? &tables.rederived[0] : &tables.reader.table;
}

static pid_t victim_of(const Decision *d) {
    return d->choice.victim ? apps_head(&tables.apps, d->choice.victim)->pid : 0;
}

static int describe_moment(Run *run) {
    const Look *look = &tables.reader.look;
    const Decision *d = &run->decision;
    Policy *p = &run->policy;
    Replay *replay = run->replay;

    if (run->described)
        return 0;
    run->described = true;

    if (d->choice.victim)
        describe_victim(&tables.apps, &p->settings, d, look->sample.time, &replay->victim);
    else if (!look->fresh) {
        ranking_run(&tables.apps, table_of(run), NO_INDEX, p->params, &p->settings, &p->state.past);
        (void) choice_make(&tables.apps, p->params, &p->settings, &p->state.past, &VERDICT_NONE);
    }
    record_set_u64(&replay->summary, "time_usec", look->sample.time);
    record_set_string(&replay->summary, "rule", rule_name(d->verdict.rule));
    record_set_string(&replay->summary, "text", d->verdict.text);
    record_set_bool(&replay->summary, "same", victim_of(d) == look->victim && d->verdict.rule == look->rule);
    (void) settings_foreach(&tables.reader.settings, add_setting, &replay->settings);

    int r = series_choose(&run->series, &tables.apps, d->choice.victim, replay->series, REPLAY_SERIES_MAX);
    if (r < 0)
        return r;
    replay->n_series = (size_t) r;
    return describe_apps(&tables.apps, &replay->apps);
}

static int part(Run *run) {
    run->parted = true;
    record_set_u64(&run->replay->summary, "parted_usec", tables.reader.look.sample.time);
    return describe_moment(run);
}

static int take_look(Run *run, const Frame *frame) {
    const Look *look = &tables.reader.look;
    PolicySnapshot snapshot = { look->sample, table_of(run), look->fresh, look->mark_is_lost,
                                .is_ranked = run->is_ranked };
    RecordList *kills = &run->replay->kills;
    Decision *d = &run->decision;

    *d = policy_decide(&run->policy, &snapshot, &tables.apps);
    /* The killer would have scanned here. The recorded one did not, so its latest table has to do. */
    if (d->needs_fresh && !look->needs_fresh) {
        snapshot.fresh = true;
        snapshot.sample.event = LEVEL_NONE;
        *d = policy_decide(&run->policy, &snapshot, &tables.apps);
    }

    run->is_ranked = d->is_short;

    /* A dry run chooses its victim again and again. */
    pid_t victim = victim_of(d);
    if (victim != 0 && (kills->n == 0 || record_get_i32(&kills->records[kills->n - 1], "pid") != victim))
        describe_victim(&tables.apps, &run->policy.settings, d, look->sample.time, record_list_add(kills));

    if (victim != look->victim && (victim != 0 || frame == run->focus))
        return part(run);
    return frame == run->focus ? describe_moment(run) : 0;
}

static int take_note(Run *run) {
    const Note *note = &tables.reader.note;
    const Decision *d = &run->decision;

    if (note->victim == 0)
        policy_note_kill(&run->policy, &(Verdict){ note->reason, .cgroup = note->cgroup }, &tables.apps, NULL,
                         note->time);
    else if (note->victim != victim_of(d))
        return note->refused ? 0 : part(run);
    else if (note->refused)
        policy_note_refusal(&run->policy, &tables.apps, d->choice.victim, note->time);
    else
        policy_note_kill(&run->policy, &d->verdict, &tables.apps, d->choice.victim, note->time);
    return 0;
}

static void take_table(Run *run) {
    const UsageTable before = tables.rederived[0];

    /* It points into the table before. */
    run->decision = (Decision){ VERDICT_NONE };
    if (!run->request->config)
        return;
    tables.rederived[0] = tables.rederived[1];
    tables.rederived[1] = before;
    usage_table_copy(&tables.rederived[0], &tables.reader.table);
    rederive_table(&tables.rederived[0], &before, &tables.reader.settings, &run->other);
}

static int take_frame(Run *run, const Frame *frame) {
    const Reader *reader = &tables.reader;

    run->is_ranked &= frame->type == FRAME_LOOK;
    switch (frame->type) {
    case FRAME_GAP:
        run->has_state = false;
        record_set_u64(&run->replay->summary, "gaps", record_get_u64(&run->replay->summary, "gaps") + 1);
        return 0;
    case FRAME_SETTINGS:
        run->decision = (Decision){ VERDICT_NONE };
        run->policy.settings = run->request->config ? run->other : reader->settings;
        run->policy.minfree = reader->minfree;
        return 0;
    case FRAME_STATE: /* a replay that is under way has a state of its own */
        if (!run->has_state)
            run->policy.state = reader->state;
        run->has_state = true;
        return 0;
    case FRAME_TABLE:
        take_table(run);
        return 0;
    case FRAME_LOOK:
        return take_look(run, frame);
    case FRAME_NOTE:
        return take_note(run);
    default:
        return 0;
    }
}

static int judge(Run *run) {
    int r = reader_start(&tables.reader, run->request->name, false);

    table_delta_reset(&tables.rederived[0]);
    for (size_t i = 0; r >= 0 && i < run->n_frames; i++)
        if ((r = reader_take(&tables.reader, &run->frames[i], run->problem)) >= 0 && !run->parted)
            r = take_frame(run, &run->frames[i]);
    return r;
}

static int add_point(Run *run, const MemorySample *sample, const UsageTable *table) {
    ReplayPoint *point = ARRAY_APPEND(run->replay->points, run->replay->n_points);

    if (!point)
        return -ENOMEM;
    *point = (ReplayPoint){ sample->time, sample->memory.available,
                            saturating_sub(sample->memory.swap_total, sample->memory.swap_free),
                            sample->stall.some.total, sample->stall.full.total };
    series_weigh(&run->series, table, point->weights);
    return 0;
}

static int collect_points(Run *run) {
    Reader *reader = &tables.reader;

    int r = reader_start(reader, run->request->name, false);
    for (size_t i = 0; r >= 0 && i < run->n_frames; i++)
        if ((r = reader_take(reader, &run->frames[i], run->problem)) >= 0 &&
            run->frames[i].type == FRAME_LOOK)
            r = add_point(run, &reader->look.sample, &reader->table);
    return r;
}

static int load_settings(Run *run) {
    _cleanup_(keyvalues_done) KeyValues values = { .keeps_stray = true };

    int r = keyvalues_load_file(&values, run->request->config, run->problem);
    return r < 0 ? r : settings_resolve(&run->other, &values, run->problem);
}

static void list_changes(const Run *run) {
    _cleanup_(record_done) Record other = { 0 };

    (void) settings_foreach(&run->other, add_setting, &other);
    FOREACH_ARRAY(field, other.fields, other.n)
        if (!streq(field->string, record_get_string(&run->replay->settings, field->key)))
            record_set_string(&run->replay->changed, field->key, field->string);
}

static int prepare(Run *run) {
    const ReplayRequest *request = run->request;

    if (!tables.rederived[1].processes &&
        (apps_init(&tables.apps) < 0 || usage_table_init(&tables.rederived[0]) < 0 ||
         usage_table_init(&tables.rederived[1]) < 0))
        return -ENOMEM;

    int r = recording_split(request->name, request->data, request->size, &run->frames, &run->n_frames,
                            run->problem);
    if (r >= 0 && request->config)
        r = load_settings(run);
    return r < 0 ? r : reader_start(&tables.reader, request->name, true);
}

int replay_run(const ReplayRequest *request, Replay *ret, Problem *problem) {
    _cleanup_(run_done) Run run = { request, ret, problem, .policy.params = &params_default };
    int r;

    if ((r = prepare(&run)) < 0 || (r = read_records(&run)) < 0 || (r = find_focus(&run)) < 0 ||
        (r = judge(&run)) < 0 || (request->wants_points && (r = collect_points(&run)) < 0))
        return problem_set(problem, r, "%s: %m", request->name);

    if (request->config)
        list_changes(&run);
    return 0;
}

int replay_load(const char *path, char **ret, size_t *ret_size, Problem *problem) {
    int r = read_file_alloc(path, RECORDING_SIZE_MAX, ret, ret_size);

    if (r == -EBADFD)
        return problem_set(problem, r, "%s: this is not a regular file", path);
    return r < 0 ? problem_set(problem, r, "%s: %m", path) : 0;
}
