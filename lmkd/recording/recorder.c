#include "recording/recorder.h"

#include "base/capacity.h"
#include "base/table.h"
#include "config/load.h"
#include "formats/recording-file.h"
#include "recording/table-delta.h"

/* Two of these are minutes of a calm, and some tens of seconds of a shortage. */
#define SEGMENT_SIZE (32 * KIB)
#define SEGMENT_RESIDENT (SEGMENT_SIZE + 4 * KIB)
/* Address space, for two tables of several thousand processes. */
#define SEGMENT_CAPACITY (2 * MIB)
/* What a segment has for each process that the tables have room for. */
#define BYTES_PER_PROCESS 512
#define PAUSE (10 * USEC_PER_SEC)
#define READ_ATTEMPTS 3

int recorder_init(Recorder *r, unsigned first_serial) {
    *r = (Recorder){ .serial = first_serial, .settings_generation = UINT_MAX };

    FOREACH_ARRAY(segment, r->segments, RECORDER_SEGMENTS) {
        segment->data =
            table_reserve_in(&process_tables, SEGMENT_CAPACITY / BYTES_PER_PROCESS, BYTES_PER_PROCESS);
        if (!segment->data)
            return -ENOMEM;
        memset(segment->data, 0, SEGMENT_RESIDENT);
    }
    return usage_table_init(&r->table);
}

static RecorderSegment *segment_of(Recorder *r, unsigned serial) {
    return &r->segments[serial % RECORDER_SEGMENTS];
}

static size_t segment_room(void) {
    return MIN(table_group_room(&process_tables) * BYTES_PER_PROCESS, (size_t) SEGMENT_CAPACITY);
}

static Encoder begin_frame(Recorder *r) {
    const RecorderSegment *segment = segment_of(r, r->serial);
    size_t room = segment_room();
    uint8_t *end = segment->data + room - FRAME_TAIL_SIZE;

    if (r->paused_until != 0 || segment->size + FRAME_HEAD_SIZE + FRAME_TAIL_SIZE > room)
        return (Encoder){ end, end, .overflow = true };
    return (Encoder){ segment->data + segment->size + FRAME_HEAD_SIZE, end };
}

static void end_frame(Recorder *r, FrameType type, const Encoder *e, usec_t now) {
    RecorderSegment *segment = segment_of(r, r->serial);
    uint8_t *frame = segment->data + segment->size;

    if (!e->overflow)
        segment->size += (unsigned) frame_seal(frame, type, (size_t) (e->at - frame) - FRAME_HEAD_SIZE);
    else if (r->paused_until == 0) {
        CAPACITY_EXCEEDED((unsigned) (SEGMENT_CAPACITY / KIB),
                          "The processes take more than %u KiB to record, so recordings have gaps.");
        r->paused_until = now + PAUSE;
    }
}

static int encode_setting(const char *key, const char *value, void *encoder) {
    if (setting_is_recorded(key)) {
        encode_bytes(encoder, key, strlen(key) + 1);
        encode_bytes(encoder, value, strlen(value) + 1);
    }
    return 0;
}

static void begin_segment(Recorder *r, const Policy *policy, usec_t now) {
    RecorderSegment *segment = segment_of(r, r->serial + 1);
    bool follows_gap = r->paused_until != 0;

    segment->serial = 0;
    atomic_thread_fence(memory_order_seq_cst);
    segment->size = 0;
    segment->serial = r->serial + 1;
    r->serial++;

    r->limit = r->paused_until = 0;
    r->settings_generation = policy->settings_generation;
    r->look = (Look){ 0 };
    table_delta_reset(&r->table);

    Encoder e = begin_frame(r);
    if (follows_gap) {
        end_frame(r, FRAME_GAP, &e, now);
        e = begin_frame(r);
    }
    delta_encode(&e, layout_minfree, &policy->minfree, &(MinfreeLevels){ 0 });
    (void) settings_foreach(&policy->settings, encode_setting, &e);
    end_frame(r, FRAME_SETTINGS, &e, now);

    e = begin_frame(r);
    delta_encode(&e, layout_state, &policy->state, &(PolicyState){ 0 });
    end_frame(r, FRAME_STATE, &e, now);
}

static void add_table(Recorder *r, const UsageTable *table, usec_t now) {
    UsageTable without_threads = *table;
    Encoder e = begin_frame(r);

    table_delta_encode(&e, table, &r->table);
    end_frame(r, FRAME_TABLE, &e, now);
    without_threads.n_kernel_threads = 0;
    usage_table_copy(&r->table, &without_threads);
    if (r->limit == 0)
        r->limit =
            CLAMP(2 * (size_t) segment_of(r, r->serial)->size, (size_t) SEGMENT_SIZE, segment_room() / 2);
}

Decision recorder_decide(Recorder *r, Policy *policy, const PolicySnapshot *snapshot, Apps *apps) {
    usec_t now = snapshot->sample.time;

    if (now < r->paused_until)
        return policy_decide(policy, snapshot, apps);
    if (r->paused_until != 0 || r->settings_generation != policy->settings_generation ||
        segment_of(r, r->serial)->size >= (r->limit ?: SEGMENT_SIZE))
        begin_segment(r, policy, now);
    if (snapshot->usage->time != r->table.time)
        add_table(r, snapshot->usage, now);

    const Decision d = policy_decide(policy, snapshot, apps);
    const Look look = {
        .fresh = snapshot->fresh,
        .mark_is_lost = snapshot->mark_is_lost,
        .needs_fresh = d.needs_fresh,
        .rule = d.verdict.rule,
        .victim = d.choice.victim ? apps_head(apps, d.choice.victim)->pid : 0,
        .sample = snapshot->sample,
    };
    Encoder e = begin_frame(r);

    delta_encode(&e, layout_look, &look, &r->look);
    end_frame(r, FRAME_LOOK, &e, now);
    r->look = look;
    return d;
}

static void add_note(Recorder *r, const Note *note) {
    Encoder e = begin_frame(r);

    delta_encode(&e, layout_note, note, &(Note){ 0 });
    end_frame(r, FRAME_NOTE, &e, note->time);
}

void recorder_note_kill(Recorder *r, Policy *policy, const Verdict *verdict, const Apps *apps,
                        const App *victim, usec_t now) {
    add_note(r, &(Note){ now, false, victim ? apps_head(apps, victim)->pid : 0, verdict->reason,
                         verdict->cgroup });
    policy_note_kill(policy, verdict, apps, victim, now);
}

void recorder_note_refusal(Recorder *r, Policy *policy, const Apps *apps, const App *app, usec_t now) {
    add_note(r, &(Note){ now, true, apps_head(apps, app)->pid });
    policy_note_refusal(policy, apps, app, now);
}

static unsigned find_oldest(Recorder *r, unsigned newest) {
    unsigned first = newest;

    while (newest - first < RECORDER_SEGMENTS - 1 && first > 1 &&
           segment_of(r, first - 1)->serial == first - 1)
        first--;
    return first;
}

/* A position is a serial number and an offset, 32 bits each. */
static int try_to_read(Recorder *r, uint64_t *position, uint8_t **ret, size_t *ret_size) {
    unsigned newest = r->serial, first = (unsigned) (*position >> 32), end = segment_of(r, newest)->size;
    size_t offset = (uint32_t) *position, total = 0, sizes[RECORDER_SEGMENTS] = { 0 };

    bool is_kept = first != 0 && newest - first < RECORDER_SEGMENTS &&
                   segment_of(r, first)->serial == first && offset <= segment_of(r, first)->size;
    bool has_gap = first != 0 && !is_kept;
    if (!is_kept) {
        offset = 0;
        first = *position == RECORDING_FROM_NOW ? newest : find_oldest(r, newest);
    }
    if (segment_of(r, first)->serial == 0)
        return -EAGAIN;

    for (unsigned i = 0; i <= newest - first; i++)
        total += sizes[i] = first + i == newest ? end : segment_of(r, first + i)->size;
    _cleanup_free_ uint8_t *data = malloc(total + FRAME_HEAD_SIZE + FRAME_TAIL_SIZE);
    if (!data)
        return -ENOMEM;

    size_t size = has_gap ? frame_seal(data, FRAME_GAP, 0) : 0;
    for (unsigned i = 0; i < RECORDER_SEGMENTS; i++, offset = 0) {
        size_t length = (size_t) saturating_sub(sizes[i], offset);

        memcpy(data + size, segment_of(r, first + i)->data + offset, length);
        size += length;
    }
    atomic_thread_fence(memory_order_seq_cst);
    if (segment_of(r, first)->serial != first)
        return -EAGAIN;

    *position = (uint64_t) newest << 32 | end;
    *ret = TAKE_PTR(data);
    *ret_size = size;
    return 0;
}

int recorder_read(Recorder *r, uint64_t *position, uint8_t **ret, size_t *ret_size) {
    int result = -EAGAIN;

    for (unsigned i = 0; i < READ_ATTEMPTS && result == -EAGAIN; i++)
        result = try_to_read(r, position, ret, ret_size);
    return result;
}
