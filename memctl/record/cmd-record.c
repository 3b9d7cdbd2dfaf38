#include "base/log.h"
#include "base/timer.h"
#include "bus/client.h"
#include "cli/arguments.h"
#include "cli/live.h"
#include "formats/recording-file.h"

/* lmkd keeps some tens of seconds. */
#define INTERVAL (500 * USEC_PER_MSEC)

typedef struct Recording {
    Cli *cli;
    const char *output;
    FILE *file;
    usec_t began;
    uint64_t position;
    bool failing;
} Recording;

static int write_data(Recording *recording, const void *data, size_t size) {
    if (!recording->file)
        recording->file = recording->output ? fopen(recording->output, "we") : stdout;
    if (!recording->file || fwrite(data, 1, size, recording->file) != size || fflush(recording->file) != 0)
        return log_error_errno(negative_errno(), "Cannot write to %s: %m", recording->output ?: "the output");
    return 0;
}

/* Once it has begun, a recording goes on through a restart of lmkd. */
static int fetch(Recording *recording) {
    _cleanup_(sd_bus_error_free) sd_bus_error error = SD_BUS_ERROR_NULL;
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *reply = NULL;
    const void *data = NULL;
    size_t size = 0;
    int r;

    if ((r = client_try_call(recording->cli, &service_lmkd, "ReadRecording", &reply, &error, "t",
                             recording->position)) < 0 ||
        (r = sd_bus_message_read_array(reply, 'y', &data, &size)) < 0 ||
        (r = sd_bus_message_read(reply, "t", &recording->position)) < 0) {
        if (!sd_bus_error_is_set(&error))
            (void) sd_bus_error_set_errno(&error, r);
        if (!recording->failing)
            r = client_explain(&service_lmkd, &error);
        recording->failing = true;
        return recording->file ? 0 : r;
    }
    recording->failing = false;
    return size > 0 ? write_data(recording, data, size) : 0;
}

static int on_tick(sd_event_source *timer, uint64_t usec, void *userdata) {
    int r = fetch(userdata);

    return r < 0 ? r : timer_move(timer, now_usec() + INTERVAL);
}

static int finish(Recording *recording) {
    _cleanup_(record_list_done) RecordList kills = { 0 };

    if (!recording->failing)
        (void) client_list(recording->cli, &service_lmkd, "ListRecords", &kills, "b", false);

    int r = fetch(recording);
    if (r < 0)
        return r;
    if (!recording->file)
        return log_error_errno(-ENODATA,
                               "lmkd has not begun to watch memory, so there is nothing to record.");

    FOREACH_ARRAY(kill, kills.records, kills.n)
        if (r >= 0 && record_get_u64(kill, "time_usec") >= recording->began)
            r = recording_write_kill(recording->file, kill);
    if (r >= 0)
        r = recording_write_frame(recording->file, FRAME_END, NULL);
    return r < 0 ? log_error_errno(r, "Cannot end the recording: %m") : write_data(recording, "", 0);
}

static int run(Cli *cli, int argc, char *argv[]) {
    _cleanup_(sd_event_unrefp) sd_event *event = NULL;
    Recording recording = { cli, .began = now_usec(), .position = RECORDING_FROM_NOW };
    usec_t duration = 0;
    const Option options[] = {
        { "output", 'o', .text = &recording.output },
        { "duration", 't', .seconds = &duration },
        { 0 },
    };

    int r = options_parse_only(&command_record, options, argc, argv);
    if (r < 0)
        return r;
    if (!recording.output && isatty(STDOUT_FILENO))
        return log_error_errno(ERROR_USAGE, "A recording is not text. Name a file with --output.");
    if ((r = client_connect(cli)) < 0 || (r = live_new(on_tick, &recording, &event, NULL)) < 0 ||
        (r = fetch(&recording)) < 0)
        return r;

    r = live_record(event, duration, "Recording. Ctrl-C ends it.");
    if (r >= 0)
        r = finish(&recording);
    if (recording.file && recording.file != stdout)
        (void) fclose(recording.file);
    return r;
}

const Command command_record = {
    .name = "record",
    .arguments = "[--duration SECONDS] [--output FILE]",
    .summary = "Record what lmkd sees, for lmkd --replay and memctl report",
    .details = "  -t, --duration SECONDS   Stop after this long (default: at Ctrl-C)\n"
               "  -o, --output FILE        Write the recording here, not to standard output\n\n"
               "Examples:\n"
               "  memctl record --duration 600 --output build.rec\n"
               "  lmkd --replay build.rec --config stricter.conf\n",
    .max_arguments = ANY_ARGUMENTS,
    .run = run,
};
