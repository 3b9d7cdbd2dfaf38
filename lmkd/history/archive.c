#include "history/archive.h"

#include <sys/stat.h>

#include "base/fileio.h"
#include "base/log.h"
#include "formats/recording-file.h"
#include "history/holder.h"
#include "kernel/device.h"

#define STATE_DIRECTORY "/var/lib/lmkd"
/* These two are RAM, which is short. */
#define RUN_SIZE_MAX MIB
#define PENDING_BYTES_MAX (4 * MIB)
#define RECORD_SIZE (8 * KIB) /* about what one takes in memory */
#define PENDING_LISTS_MAX 8
#define FLUSH_TIMEOUT (3 * USEC_PER_SEC)
#define USEC_PER_DAY (24 * 3600 * USEC_PER_SEC)

typedef struct SaveJob {
    Archive *archive;
    Record kill;
    char name[64];
    char *data; /* NULL for a kill without a recording */
    size_t size, charged;
    const KillFolder *expected;
    uint64_t size_max, daily_max;

    Record addition;
    int disk_error, run_error;
} SaveJob;

typedef struct ListJob {
    Archive *archive;
    sd_bus_message *call;
    RecordList records;
} ListJob;

int archive_init(Archive *a, sd_event *event, Recorder *recorder, History *history, bool dry_run) {
    *a = (Archive){
        .recorder = recorder,
        .history = history,
        .disk = { STATE_DIRECTORY, .is_durable = true },
        .run = { a->run_path },
    };
    snprintf(a->run_path, sizeof a->run_path, "%s/recordings", runtime_directory());
    device_describe(&a->device, dry_run);

    unsigned long in_run = kill_folder_last_number(a->run.path);
    a->number = MAX(kill_folder_last_number(a->disk.path), in_run);
    (void) mkdir(a->disk.path, 0700);
    a->expects_disk = access(a->disk.path, W_OK) >= 0;
    return worker_new(event, 1, &a->worker);
}

void archive_flush(Archive *a) {
    usec_t deadline = now_usec() + FLUSH_TIMEOUT;

    while (a->pending_jobs > 0 && now_usec() < deadline)
        usleep(10 * USEC_PER_MSEC);
}

int archive_write_start(Archive *a, FILE *f) {
    record_set_u64(&a->device, "time_usec", now_usec());
    record_set_u64(&a->device, "realtime_usec", clock_usec(CLOCK_REALTIME));
    recording_write_header(f);
    return recording_write_frame(f, FRAME_DEVICE, &a->device);
}

static void set_path(Record *record, const KillFolder *folder, const char *name) {
    char path[PATH_MAX] = "";

    if (folder)
        snprintf(path, sizeof path, "%.*s/%s", PATH_MAX - 80, folder->path, name);
    record_set_string(record, "recording", path);
}

/* The record is written last, since only the worker may look for the tmpfs that it names. */
static int finish_recording(SaveJob *job) {
    _cleanup_free_ char *tail = NULL;
    size_t size;

    FILE *f = open_memstream(&tail, &size);
    if (!f)
        return -ENOMEM;
    int r = recording_write_kill(f, &job->kill) ?: recording_write_frame(f, FRAME_END, NULL);
    char *data = fclose(f) == 0 && r >= 0 ? realloc(job->data, job->size + size) : NULL;
    if (!data)
        return -ENOMEM;
    memcpy(data + job->size, tail, size);
    job->data = data;
    job->size += size;
    return 0;
}

static int write_files(SaveJob *job) {
    KillFolder *disk = &job->archive->disk, *run = &job->archive->run;
    /* A day of the device's calendar, in UTC. */
    uint64_t day = record_get_u64(&job->kill, "realtime_usec") / USEC_PER_DAY;

    holder_find_tmpfs(&job->kill, &job->addition);
    record_merge(&job->kill, &job->addition);
    if (job->size_max == 0)
        return 0;

    disk->size_max = job->size_max;
    disk->daily_max = job->daily_max;
    run->size_max = MIN(job->size_max, RUN_SIZE_MAX);
    if (job->data) {
        job->disk_error =
            finish_recording(job) ?: kill_folder_add_recording(disk, day, job->name, job->data, job->size);
        if (job->disk_error < 0)
            job->run_error = kill_folder_add_recording(run, day, job->name, job->data, job->size);

        const KillFolder *used = job->disk_error >= 0 ? disk : job->run_error >= 0 ? run : NULL;
        if (used != job->expected) {
            set_path(&job->addition, used, job->name);
            set_path(&job->kill, used, job->name);
        }
    }
    return kill_folder_add_record(disk, day, &job->kill);
}

static int save(void *userdata) {
    SaveJob *job = userdata;

    int r = write_files(job);
    job->archive->pending_jobs--;
    return r;
}

static void save_job_free(SaveJob *job) {
    job->archive->pending_bytes -= job->charged;
    record_done(&job->kill);
    record_done(&job->addition);
    free(job->data);
    free(job);
}

static void on_saved(int result, void *userdata) {
    SaveJob *job = userdata;
    Archive *a = job->archive;
    int error = job->disk_error ?: result;

    if (error < 0 && !a->failing)
        log_warning("Cannot keep kills in %s: %s. %s", a->disk.path,
                    error == -EDQUOT  ? "the day's writes are used up, see ro.lmk.recordings_daily_kb"
                    : error == -EFBIG ? "a recording is larger than ro.lmk.recordings_max_kb allows"
                                      : strerror(-error),
                    job->run_error < 0 ? "They are not kept in /run either"
                                       : "They are kept until the next boot");
    a->failing = error < 0;
    if (job->data)
        a->expects_disk = job->disk_error >= 0;
    if (job->addition.n > 0)
        history_amend_kill(a->history, &job->kill, &job->addition);
    save_job_free(job);
}

static int copy_ring(Archive *a, SaveJob *job) {
    _cleanup_free_ uint8_t *frames = NULL;
    size_t size;

    int r = recorder_read(a->recorder, &(uint64_t){ RECORDING_FROM_OLDEST }, &frames, &size);
    if (r < 0)
        return r;

    FILE *f = open_memstream(&job->data, &job->size);
    if (!f)
        return -ENOMEM;
    r = archive_write_start(a, f);
    if (r >= 0 && fwrite(frames, 1, size, f) != size)
        r = -ENOMEM;
    return fclose(f) != 0 ? -ENOMEM : r;
}

/* The kill is logged before its recording is written. So the journal has the wrong path for the first one
 * that falls back to the runtime directory. */
static void name_recording(Archive *a, const Record *kill, SaveJob *job) {
    time_t seconds = (time_t) (record_get_u64(kill, "realtime_usec") / USEC_PER_SEC);
    char date[24] = "";
    struct tm tm;

    if (gmtime_r(&seconds, &tm))
        strftime(date, sizeof date, "%Y%m%dT%H%M%SZ", &tm);
    snprintf(job->name, sizeof job->name, "%06u-%s-%d" RECORDING_SUFFIX, (unsigned) ++a->number, date,
             record_get_i32(kill, "pid"));
}

void archive_add(Archive *a, const Settings *settings, Record *kill) {
    SaveJob *job = a->pending_bytes < 2 * PENDING_BYTES_MAX ? malloc(sizeof(SaveJob)) : NULL;

    record_set_string(kill, "boot_id", record_get_string(&a->device, "boot_id"));
    if (!job)
        return;
    *job = (SaveJob){ a, .size_max = (uint64_t) settings->recordings_max_kb * KIB,
                      .daily_max = (uint64_t) settings->recordings_daily_kb * KIB };

    if (job->size_max > 0 && a->pending_bytes < PENDING_BYTES_MAX && copy_ring(a, job) >= 0) {
        name_recording(a, kill, job);
        job->expected = a->expects_disk ? &a->disk : &a->run;
        set_path(kill, job->expected, job->name);
    } else {
        free(TAKE_PTR(job->data));
        job->size = 0;
    }

    record_merge(&job->kill, kill);
    job->charged = job->size + RECORD_SIZE;
    a->pending_bytes += job->charged;
    a->pending_jobs++;
    if (worker_submit(a->worker, save, on_saved, job) < 0) {
        a->pending_jobs--;
        save_job_free(job);
    }
}

static int read_list(void *userdata) {
    ListJob *job = userdata;

    return kill_folder_list(&job->archive->disk, &job->records);
}

static int append_list(void *userdata, sd_bus_message *reply) {
    _cleanup_(record_list_done) RecordList present = { 0 };
    const ListJob *job = userdata;
    const char *boot_id = record_get_string(&job->archive->device, "boot_id");

    int r = history_list(job->archive->history, true, &present);
    FOREACH_ARRAY(stored, job->records.records, job->records.n) {
        bool is_earlier = !streq(record_get_string(stored, "boot_id"), boot_id), is_present = false;

        FOREACH_ARRAY(kill, present.records, is_earlier ? 0 : present.n)
            is_present |= history_is_same_kill(kill, stored);
        record_set_bool(stored, "earlier_boot", is_earlier);
        if (r >= 0 && !is_present)
            r = record_append(stored, reply);
    }
    for (size_t i = 0; r >= 0 && i < present.n; i++)
        r = record_append(&present.records[i], reply);
    return r;
}

static void on_listed(int result, void *userdata) {
    ListJob *job = userdata;

    if (result >= 0)
        result = reply_list(job->call, append_list, job);
    if (result < 0)
        (void) sd_bus_reply_method_errnof(job->call, result, "Cannot read the kills in %s: %s",
                                          job->archive->disk.path, strerror(-result));
    job->archive->pending_lists--;
    sd_bus_message_unref(job->call);
    record_list_done(&job->records);
    free(job);
}

int archive_reply_list(Archive *a, sd_bus_message *call) {
    if (a->pending_lists >= PENDING_LISTS_MAX)
        return -EBUSY;

    ListJob *job = malloc(sizeof(ListJob));
    if (!job)
        return -ENOMEM;
    *job = (ListJob){ a, call };

    int r = worker_submit(a->worker, read_list, on_listed, job);
    if (r < 0) {
        free(job);
        return r;
    }
    sd_bus_message_ref(call);
    a->pending_lists++;
    return 0;
}
