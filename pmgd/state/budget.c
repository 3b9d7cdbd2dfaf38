#include "state/budget.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <systemd/sd-id128.h>

#include "base/fileio.h"
#include "base/log.h"
#include "base/worker.h"
#include "state/history.h"

#define ANDROID_DIRECTORY "/data/misc/pmgd"
#define STATE_DIRECTORY "/var/lib/pmgd"

struct Budget {
    KillHistory history;
    Worker *worker; /* of one thread, so that an older write cannot land on a newer one */
    bool dry_run;
    int error; /* of the last write to the disk */
};

struct BudgetSave {
    Budget *budget;
    char *text;
    const char *path;
    BudgetHandler handler;
    void *userdata;
    BudgetSave **slot;
};

static const char *durable_path(void) {
    return access(ANDROID_DIRECTORY "/", F_OK) == 0 ? ANDROID_DIRECTORY "/history.json"
                                                    : STATE_DIRECTORY "/history.json";
}

static const char *runtime_path(char ret[static PATH_MAX]) {
    snprintf(ret, PATH_MAX, "%s/pmgd-history.json", runtime_directory());
    return ret;
}

/* Once this file exists, systemd-tmpfiles adds a byte to it at each soft reboot. */
static uint64_t count_soft_reboots(void) {
    char path[PATH_MAX];
    struct stat st;

    snprintf(path, sizeof path, "%s/soft-reboots", runtime_directory());
    _cleanup_close_ int fd = open(path, O_RDONLY | O_CREAT | O_CLOEXEC, 0600);
    return fd >= 0 && fstat(fd, &st) == 0 ? (uint64_t) st.st_size : 0;
}

static Boot this_boot(void) {
    Boot boot = {
        .time =
            (int64_t) (saturating_sub(clock_usec(CLOCK_REALTIME), clock_usec(CLOCK_BOOTTIME)) / USEC_PER_SEC),
    };
    sd_id128_t id = SD_ID128_NULL;

    int r = sd_id128_get_boot(&id);
    if (r < 0)
        log_warning_errno(r, "Cannot read the boot id, so kills of earlier boots may count: %m");
    id.qwords[1] += count_soft_reboots(); /* which keep the kernel's id */
    sd_id128_to_string(id, boot.id);
    return boot;
}

int budget_new(sd_event *event, bool dry_run, Budget **ret) {
    _cleanup_free_ Budget *budget = malloc(sizeof(Budget));
    char path[PATH_MAX];

    if (!budget)
        return -ENOMEM;
    *budget = (Budget){ .history.boot = this_boot(), .dry_run = dry_run };

    int r = worker_new(event, 1, &budget->worker);
    if (r < 0)
        return r;

    history_load(&budget->history, durable_path());
    history_load(&budget->history, runtime_path(path));
    *ret = TAKE_PTR(budget);
    return 0;
}

Budget *budget_free(Budget *budget) {
    if (budget) {
        worker_free(budget->worker);
        history_done(&budget->history);
        free(budget);
    }
    return NULL;
}

unsigned budget_left(const Budget *budget, const Target *target, uid_t uid) {
    return (unsigned) saturating_sub(target->max_kills,
                                     history_count(&budget->history, target->command, uid));
}

bool budget_is_spent_on(const Budget *budget, const Target *target, uid_t uid, const Process *process) {
    return target->max_kills > 0 && !budget->dry_run &&
           history_is_for(&budget->history, target->command, uid, process);
}

int budget_spend(Budget *budget, const char *command, uid_t uid, const Process *process) {
    return history_add(&budget->history, command, uid, process,
                       (int64_t) (clock_usec(CLOCK_REALTIME) / USEC_PER_SEC));
}

void budget_refund(Budget *budget, const char *command, uid_t uid) {
    history_take_back(&budget->history, command, uid);
}

static int write_on_worker(void *userdata) {
    const BudgetSave *save = userdata;

    if (startswith(save->path, STATE_DIRECTORY) && mkdir(STATE_DIRECTORY, 0700) < 0 && errno != EEXIST)
        return negative_errno();
    return write_file_atomic(save->path, save->text, strlen(save->text), true);
}

static void on_written(int result, void *userdata) {
    _cleanup_free_ BudgetSave *save = userdata;
    BudgetHandler handler = save->handler;

    if (result < 0 && result != -ECANCELED && result != save->budget->error)
        log_warning_errno(result, "Cannot write %s: %m; kills are still counted until the next boot",
                          save->path);
    save->budget->error = result;
    free(save->text);
    budget_save_abandon(save);
    if (handler)
        handler(save->userdata);
}

int budget_save(Budget *budget, BudgetHandler handler, void *userdata, BudgetSave **slot) {
    _cleanup_free_ BudgetSave *save = NULL;
    _cleanup_free_ char *text = NULL;
    char path[PATH_MAX];

    if (budget->dry_run)
        return 0;

    int r = history_format(&budget->history, &text);
    if (r < 0) {
        log_warning_errno(r, "Cannot store the kill counts: %m");
        return 0;
    }
    r = write_file_atomic(runtime_path(path), text, strlen(text), false);
    if (r < 0)
        log_warning_errno(r, "Cannot write %s: %m", path);

    save = malloc(sizeof(BudgetSave));
    if (save)
        *save = (BudgetSave){ budget, text, durable_path(), handler, userdata, slot };
    r = save ? worker_submit(budget->worker, write_on_worker, on_written, save) : -ENOMEM;
    if (r < 0) {
        log_warning_errno(r, "Cannot write %s: %m", durable_path());
        return 0;
    }
    if (slot)
        *slot = save;
    text = NULL;
    save = NULL;
    return 1;
}

void budget_save_abandon(BudgetSave *save) {
    if (!save)
        return;
    if (save->slot)
        *save->slot = NULL;
    save->slot = NULL;
    save->handler = NULL;
}
