#include "recording/reader.h"

#include "config/load.h"
#include "recording/table-delta.h"

/* Far beyond any machine, and small enough for Android's signed percentages. */
#define QUANTITY_MAX (UINT64_C(1) << 55)

int reader_start(Reader *r, const char *name, bool skips_tables) {
    if (!r->spare.processes && (usage_table_init(&r->table) < 0 || usage_table_init(&r->spare) < 0))
        return -ENOMEM;
    *r = (Reader){ name, skips_tables, .table = r->table, .spare = r->spare };
    return 0;
}

static const char *decode_string(Decoder *d) {
    const uint8_t *start = d->at, *end = memchr(start, 0, (size_t) (d->end - start));

    d->failed |= !end;
    d->at = end ? end + 1 : d->end;
    return end ? (const char *) start : "";
}

static int decode_settings(Reader *r, Decoder *d, Problem *problem) {
    _cleanup_(keyvalues_done) KeyValues values = { 0 };

    r->minfree = (MinfreeLevels){ 0 };
    r->look = (Look){ 0 };
    table_delta_reset(&r->table);
    delta_decode(d, layout_minfree, &r->minfree);
    for (unsigned line = 1; d->at < d->end && !d->failed; line++) {
        KeyValue entry = { .key = (char *) decode_string(d), .file = (char *) r->name, .line = line };

        entry.value = (char *) decode_string(d);
        if (settings_know(entry.key) && setting_is_recorded(entry.key) && keyvalues_add(&values, entry) < 0)
            return problem_set(problem, -ENOMEM, "%s: %m", r->name);
    }
    r->has_settings = true;
    r->has_state = false;
    return d->failed ? 0 : settings_resolve(&r->settings, &values, problem);
}

static bool are_quantities(const void *fields, size_t size) {
    FOREACH_ARRAY(value, (const uint64_t *) fields, size / sizeof(uint64_t))
        if (*value > QUANTITY_MAX)
            return false;
    return true;
}

static bool sample_is_sound(const MemorySample *s) {
    return s->page_size >= KIB && s->page_size <= GIB && s->memory.total > 0 && s->dying <= QUANTITY_MAX &&
           are_quantities(&s->memory, sizeof s->memory) && are_quantities(&s->counters, sizeof s->counters);
}

static bool state_is_sound(const PolicyState *state) {
    const PsiTable *t = &state->strategy.table;

    return are_quantities(&t->thrashing, sizeof t->thrashing) && are_quantities(&t->seen, sizeof t->seen);
}

int reader_take(Reader *r, const Frame *frame, Problem *problem) {
    Decoder d = { frame->payload, frame->payload + frame->size };
    int result = 0;

    switch (frame->type) {
    case FRAME_DEVICE:
    case FRAME_KILL:
    case FRAME_END:
        return 0;
    case FRAME_GAP:
        r->has_settings = r->has_state = false;
        return 0;
    case FRAME_SETTINGS:
        result = decode_settings(r, &d, problem);
        break;
    case FRAME_STATE:
        r->state = (PolicyState){ 0 };
        delta_decode(&d, layout_state, &r->state);
        r->has_state = r->has_settings && state_is_sound(&r->state);
        d.failed |= !r->has_state;
        break;
    case FRAME_TABLE: {
        const UsageTable before = r->table;

        d.failed = !r->has_state;
        if (r->skips_tables || d.failed) {
            d.at = d.end;
            break;
        }
        table_delta_decode(&d, &r->spare, &before);
        r->table = r->spare;
        r->spare = before;
        break;
    }
    case FRAME_LOOK:
        delta_decode(&d, layout_look, &r->look);
        d.failed |= !r->has_state || !sample_is_sound(&r->look.sample);
        break;
    case FRAME_NOTE:
        r->note = (Note){ 0 };
        delta_decode(&d, layout_note, &r->note);
        d.failed |= !r->has_state;
        break;
    default:
        return problem_set(problem, -EBADMSG, "%s: the recording has a frame of the unknown type %u", r->name,
                           (unsigned) frame->type);
    }

    if (result >= 0 && (d.failed || d.at != d.end))
        return problem_set(problem, -EBADMSG,
                           "%s: the recording is damaged: a frame of type %c makes no sense", r->name,
                           (char) frame->type);
    return result;
}
