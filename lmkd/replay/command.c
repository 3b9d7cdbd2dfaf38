#include "replay/command.h"

#include <stdio.h>

#include "base/log.h"
#include "formats/format.h"
#include "formats/json.h"
#include "replay/replay.h"

static void print_json(const Replay *replay) {
    putchar('{');
    json_print_fields(&replay->summary);
    fputs(",\n\"victim\":", stdout);
    if (replay->victim.n > 0)
        json_print_record(&replay->victim);
    else
        fputs("null", stdout);
    fputs(",\n\"apps\":", stdout);
    json_print_list(&replay->apps);
    fputs(",\n\"kills\":", stdout);
    json_print_list(&replay->kills);
    fputs(",\n\"recorded\":", stdout);
    json_print_list(&replay->recorded);
    fputs(",\n\"device\":", stdout);
    json_print_record(&replay->device);
    fputs(",\n\"settings\":", stdout);
    json_print_record(&replay->settings);
    fputs(",\n\"changed\":", stdout);
    json_print_record(&replay->changed);
    puts("}");
}

static double seconds_in(const Replay *replay, const Record *record, const char *key) {
    return (double) saturating_sub(record_get_u64(record, key),
                                   record_get_u64(&replay->summary, "start_usec")) /
           USEC_PER_SEC;
}

static void print_recording(const Replay *replay) {
    const Record *summary = &replay->summary, *device = &replay->device;

    printf("The recording has %" PRIu64 " snapshots over %.1f s, from %s (Linux %s, %s).\n",
           record_get_u64(summary, "looks"), seconds_in(replay, summary, "end_usec"),
           record_get_string(device, "hostname"), record_get_string(device, "kernel"),
           record_get_string(device, "architecture"));
    if (!record_get_u64(summary, "complete"))
        puts("It was cut short, and is replayed as far as it goes.");
    if (record_get_u64(summary, "gaps"))
        puts("It has gaps, after which the replay starts anew.");

    FOREACH_ARRAY(kill, replay->recorded.records, replay->recorded.n) {
        bool has_rule = record_find(kill, "rule");

        printf("At %.1f s, '%s' (%d) %s by %s (%s).\n", seconds_in(replay, kill, "time_usec"),
               record_get_string(kill, "name"), record_get_i32(kill, "pid"),
               record_get_u64(kill, "dry_run") ? "would have been killed" : "was killed",
               record_get_string(kill, "requester"), record_get_string(kill, has_rule ? "rule" : "reason"));
    }
}

static void print_outcome(const Replay *replay, const char *config) {
    const Record *summary = &replay->summary;

    if (!config)
        puts("\nWith the recording's own settings:");
    else
        printf("\nWith the settings of %s%s:\n", config,
               replay->changed.n > 0 ? "" : ", which are the recording's");
    FOREACH_ARRAY(field, replay->changed.fields, replay->changed.n)
        printf("  %s=%s (was %s)\n", field->key, field->string,
               *record_get_string(&replay->settings, field->key)
                   ? record_get_string(&replay->settings, field->key)
                   : "not set");

    FOREACH_ARRAY(kill, replay->kills.records, replay->kills.n)
        printf("At %.1f s, the rule %s kills '%s' (%d), which %s: %s.\n",
               seconds_in(replay, kill, "time_usec"), record_get_string(kill, "rule"),
               record_get_string(kill, "name"), record_get_i32(kill, "pid"), record_get_string(kill, "why"),
               record_get_string(kill, "text"));
    if (replay->victim.n == 0)
        printf("At %.1f s, lmkd's rules kill nothing.\n", seconds_in(replay, summary, "time_usec"));
    if (record_find(summary, "parted_usec"))
        printf("From %.1f s on, the recording can no longer tell: the device did something else then.\n",
               seconds_in(replay, summary, "parted_usec"));
}

static void print_apps(const Replay *replay) {
    printf("\nThe apps at %.1f s, in kill order:\n%7s %-15s %5s %6s %6s  %-28s %s\n",
           seconds_in(replay, &replay->summary, "time_usec"), "PID", "NAME", "SCORE", "WEIGHT", "GROWTH",
           "UNIT", "STATUS");
    FOREACH_ARRAY(app, replay->apps.records, replay->apps.n)
        printf("%7d %-15s %5d %6s %6s  %-28s %s\n", record_get_i32(app, "pid"),
               record_get_string(app, "name"), record_get_i32(app, "score"),
               SIZE(record_get_u64(app, "weight_bytes")), SIZE(record_get_u64(app, "growth_bytes")),
               record_get_string(app, "unit"), record_get_string(app, "status"));
}

int replay_command(const char *path, const char *config, bool json) {
    _cleanup_(replay_done) Replay replay = { 0 };
    _cleanup_free_ char *data = NULL;
    Problem problem = { 0 };
    size_t size;

    log_set_journal(false);
    int r = replay_load(path, &data, &size, &problem);
    if (r >= 0)
        r = replay_run(&(ReplayRequest){ path, data, size, config }, &replay, &problem);
    if (r < 0)
        return log_error_errno(r, "%s", problem.text);

    if (json)
        print_json(&replay);
    else {
        print_recording(&replay);
        print_outcome(&replay, config);
        print_apps(&replay);
    }
    return fflush(stdout) != 0 ? log_error_errno(negative_errno(), "Cannot write the output: %m") : 0;
}
