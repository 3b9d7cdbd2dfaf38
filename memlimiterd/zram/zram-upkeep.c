#include "zram/zram-upkeep.h"

#include <sys/resource.h>

#include "base/fileio.h"
#include "base/log.h"
#include "base/timer.h"
#include "base/worker.h"
#include "kernel/sysmem.h"
#include "zram/budget-file.h"
#include "zram/zram-step.h"

/* The file is charged this much ahead, so that it is seldom written and a power cut forgets no write. */
#define CHARGE_AHEAD (64 * MIB)
/* Hundredths of a percent of the time that tasks wait for I/O. */
#define DISK_BUSY 1000
/* Several changes often come together. */
#define SETTLE_TIME (100 * USEC_PER_MSEC)
#define NICE_AT_LEISURE 19

struct ZramUpkeep {
    sd_event *event;
    const LimiterSettings *settings;
    usec_t cached_since;
    bool pressure;

    Worker *worker;
    sd_event_source *timer;
    usec_t due; /* of the timer, or USEC_INFINITY */
    ZramPolicy policy;

    WriteBudget budget;
    usec_t counting_since; /* on CLOCK_BOOTTIME */
    uint64_t recompression_saved;
    int error; /* of the last writeback */

    bool busy; /* while it is, the rest is the worker's */
    ZramDevice device;
    ZramPlan plan;
    ZramStep step;
    WriteBudget charged; /* as the file has it, or is to */
    bool must_charge;
    int charge_error;
};

static const char *runtime_budget_file(char ret[static PATH_MAX]) {
    snprintf(ret, PATH_MAX, "%s/writeback", runtime_directory());
    return ret;
}

/* Where /var is read-only, the count lasts for the boot. */
static int save_budget(const WriteBudget *budget) {
    char path[PATH_MAX];

    int r = budget_file_save(BUDGET_FILE, budget);
    if (r < 0)
        (void) budget_file_save(runtime_budget_file(path), budget);
    else
        (void) unlink(runtime_budget_file(path));
    return r;
}

static void load_budget(ZramUpkeep *u) {
    char path[PATH_MAX];

    int r = budget_file_load(runtime_budget_file(path), &u->budget);
    if (r < 0)
        r = budget_file_load(BUDGET_FILE, &u->budget);
    if (r < 0 && r != -ENOENT) {
        log_warning_errno(r, "Cannot read " BUDGET_FILE ", so half of the day's writes count as spent: %m");
        u->budget = (WriteBudget){ clock_usec(CLOCK_REALTIME),
                                   (uint64_t) u->settings->writeback_daily_mib * MIB / 2 };
    }
    u->charged = u->budget;
    u->counting_since = clock_usec(CLOCK_BOOTTIME);
}

static void advance_budget(ZramUpkeep *u) {
    usec_t now = clock_usec(CLOCK_BOOTTIME);

    if (write_budget_advance(&u->budget, clock_usec(CLOCK_REALTIME), now - u->counting_since))
        u->counting_since = now;
}

static int run_step(void *userdata) {
    ZramUpkeep *u = userdata;

    (void) setpriority(PRIO_PROCESS, 0,
                       u->plan.urgent ? 0 : NICE_AT_LEISURE); /* on Linux, only this thread's */
    if (u->must_charge)
        u->charge_error = save_budget(&u->charged);
    zram_step_run(&u->step);
    return 0;
}

static void look(ZramUpkeep *u);

static void on_step_done(int result, void *userdata) {
    ZramUpkeep *u = userdata;
    const ZramStep *step = &u->step;
    int error = step->write_max > 0 ? step->error : u->error;

    u->busy = false;
    u->budget.written += step->written;
    u->recompression_saved += step->recompression_saved;
    if (result < 0 || !u->timer)
        return;

    if (u->must_charge && u->charge_error < 0 && u->budget.written <= CHARGE_AHEAD)
        log_warning_errno(u->charge_error,
                          "Cannot write " BUDGET_FILE ", so a reboot renews the budget of writes: %m");
    if (error < 0 && error != u->error)
        log_warning_errno(error, "Cannot write %s back to its backing device: %m", path_name(step->folder));
    u->error = error;

    const ZramOutcome outcome = { step->written, step->error < 0, step->ageless };
    zram_policy_note_step(&u->policy, &u->plan, &outcome, (usec_t) u->settings->zram_idle_secs * USEC_PER_SEC,
                          now_usec());
    look(u);
}

static void begin_step(ZramUpkeep *u, uint64_t daily) {
    u->step =
        (ZramStep){ .age = u->plan.age, .write_max = u->plan.write_max, .recompress = u->plan.recompress };
    snprintf(u->step.folder, sizeof u->step.folder, "/sys/block/%s", u->device.name);

    u->must_charge = u->plan.write_max > 0 && (u->charged.day_began != u->budget.day_began ||
                                               u->charged.written < u->budget.written + u->plan.write_max);
    if (u->must_charge)
        u->charged = (WriteBudget){ u->budget.day_began, MIN(u->budget.written + CHARGE_AHEAD, daily) };
    u->busy = worker_submit(u->worker, run_step, on_step_done, u) >= 0;
}

/* Of the swap devices on which anything can be done, the one that takes the most RAM. */
static int choose_device(const ZramDevice *device, void *userdata) {
    ZramDevice *best = userdata;

    if ((device->backing_device[0] || device->can_recompress) && device->stat.used >= best->stat.used &&
        zram_is_swap(device))
        *best = *device;
    return 0;
}

static bool disk_is_busy(void) {
    PressureStall stall;
    char text[256];

    return read_file_into("/proc/pressure/io", text, sizeof text) > 0 && pressure_parse(text, &stall) >= 0 &&
           stall.some.avg10 >= DISK_BUSY;
}

static int on_time(sd_event_source *source, usec_t now, void *userdata) {
    look(userdata);
    return 0;
}

static void look_at(ZramUpkeep *u, usec_t when) {
    u->due = when;
    (void) timer_set(u->event, &u->timer, when, on_time, u);
}

static void plan_step(ZramUpkeep *u) {
    const ZramDevice *device = &u->device;
    MemInfo memory;

    if (!device->name[0] || meminfo_read(&memory) < 0)
        return;

    advance_budget(u);
    const ZramSituation situation = {
        .now = now_usec(),
        .cached_since = u->cached_since,
        .idle_time = (usec_t) u->settings->zram_idle_secs * USEC_PER_SEC,
        .pressure = u->pressure,
        /* Our own writes must not stop us. */
        .disk_is_busy = u->step.written < MAX(u->step.write_max, 1) && disk_is_busy(),
        .ram = memory.total,
        .zram_ram = device->stat.used,
        .daily = device->backing_device[0] ? (uint64_t) u->settings->writeback_daily_mib * MIB : 0,
        .written = u->budget.written,
        .can_recompress = device->can_recompress,
    };
    u->plan = zram_policy_plan(&u->policy, &situation);
    if (u->plan.at > situation.now)
        look_at(u, u->plan.at);
    else
        begin_step(u, situation.daily);
}

/* Reading a device waits for any writeback to it. */
static int read_devices(void *userdata) {
    ZramUpkeep *u = userdata;

    u->device = (ZramDevice){ 0 };
    return zram_foreach(choose_device, &u->device);
}

static void on_devices_read(int result, void *userdata) {
    ZramUpkeep *u = userdata;

    u->busy = false;
    if (result >= 0 && u->timer)
        plan_step(u);
}

static void look(ZramUpkeep *u) {
    look_at(u, USEC_INFINITY);
    if (!u->busy)
        u->busy = worker_submit(u->worker, read_devices, on_devices_read, u) >= 0;
}

bool zram_upkeep_can_write(ZramUpkeep *u) {
    advance_budget(u);
    return u->error == 0 && u->budget.written < (uint64_t) u->settings->writeback_daily_mib * MIB;
}

void zram_upkeep_set_cached_since(ZramUpkeep *u, usec_t cached_since) {
    if (u)
        u->cached_since = cached_since;
}

void zram_upkeep_set_pressure(ZramUpkeep *u, bool pressure) {
    if (u)
        u->pressure = pressure;
}

void zram_upkeep_notify(ZramUpkeep *u) {
    if (u && !u->busy && u->cached_since != USEC_INFINITY)
        look_at(u, MIN(u->due, now_usec() + SETTLE_TIME));
}

void zram_upkeep_describe(ZramUpkeep *u, Record *status) {
    if (!u)
        return;

    advance_budget(u);
    record_set_u64(status, "writeback_daily_bytes", (uint64_t) u->settings->writeback_daily_mib * MIB);
    record_set_u64(status, "writeback_today_bytes", u->budget.written);
    record_set_u64(status, "recompression_saved_bytes", u->recompression_saved);
    record_set_string(status, "writeback_error", u->error < 0 ? strerror(-u->error) : "");
}

static int restore_limit(const ZramDevice *device, void *userdata) {
    char folder[64];

    snprintf(folder, sizeof folder, "/sys/block/%s", device->name);
    zram_step_restore(folder);
    return 0;
}

int zram_upkeep_release(void) {
    return zram_foreach(restore_limit, NULL);
}

int zram_upkeep_new(sd_event *event, const LimiterSettings *settings, ZramUpkeep **ret) {
    ZramUpkeep *u = *ret = calloc(1, sizeof(ZramUpkeep));

    if (!u)
        return -ENOMEM;
    u->event = event;
    u->settings = settings;
    u->cached_since = u->due = USEC_INFINITY;
    load_budget(u);
    (void) zram_upkeep_release(); /* before the loop runs */
    return worker_new(u->event, 1, &u->worker);
}

ZramUpkeep *zram_upkeep_free(ZramUpkeep *u) {
    if (!u)
        return NULL;

    u->timer = sd_event_source_disable_unref(u->timer);
    worker_free(u->worker);
    if (u->busy) /* a step that is stuck keeps its data */
        return NULL;

    if (u->charged.written > u->budget.written)
        (void) save_budget(&u->budget);
    free(u);
    return NULL;
}
