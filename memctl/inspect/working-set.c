#include "inspect/working-set.h"

#include "base/array.h"
#include "base/log.h"
#include "inspect/objects.h"
#include "kernel/referenced.h"
#include "output/rows.h"

/* lmkd holds the lock for as long as one look takes. */
#define LOCK_TRIES 20
#define LOCK_PAUSE (50 * USEC_PER_MSEC)

typedef struct Reading {
    pid_t pid;
    bool divide; /* a page among the processes that share it */
    uint64_t touched, resident;
    RecordList *mappings;
} Reading;

static void measured_done(Measured *m) {
    process_close(&m->process);
    safe_close(m->lock);
}

void working_set_meter_done(WorkingSetMeter *meter) {
    FOREACH_ARRAY(m, meter->processes, meter->n)
        measured_done(m);
    free(meter->processes);
}

static int lock_patiently(pid_t thread) {
    int fd = referenced_lock(thread);

    for (unsigned n = 0; fd == -EBUSY && n < LOCK_TRIES; n++) {
        usleep(LOCK_PAUSE);
        fd = referenced_lock(thread);
    }
    return fd;
}

static int add_process(pid_t pid, void *userdata) {
    Measured new = { PROCESS_NULL, .lock = -EBADF };
    WorkingSetMeter *meter = userdata;
    uint64_t vss;

    FOREACH_ARRAY(m, meter->processes, meter->n)
        if (m->process.pid == pid)
            return 0;

    int r = process_open(&new.process, pid);
    if (r >= 0)
        r = smaps_find_thread(pid, &new.thread, &vss);
    if (r >= 0)
        r = new.lock = lock_patiently(new.thread);

    Measured *place = r >= 0 ? ARRAY_APPEND(meter->processes, meter->n) : NULL;
    if (place) {
        *place = new;
        return 0;
    }

    bool gone = r == -ESRCH || (new.process.fd >= 0 && process_is_dying(&new.process));
    measured_done(&new);
    if (gone)
        return 0;
    if (r == -EBUSY)
        return log_error_errno(r, "Process %d is being measured by another program.", pid);
    if (r == -EACCES || r == -EPERM)
        return log_error_errno(r, "No permission to look at process %d.%s", pid,
                               geteuid() != 0 ? " Run this as root." : "");
    if (r == -ENOENT)
        return log_error_errno(-EOPNOTSUPP, "This needs a kernel with CONFIG_PROC_PAGE_MONITOR.");
    return log_error_errno(r < 0 ? r : -ENOMEM, "Cannot measure process %d: %m", pid);
}

int working_set_meter_begin(WorkingSetMeter *meter) {
    bool first = !meter->processes;
    size_t n = 0;

    FOREACH_ARRAY(m, meter->processes, meter->n)
        if (process_has_exited(&m->process))
            measured_done(m);
        else
            meter->processes[n++] = *m;
    meter->n = n;

    int r = meter->cgroup[0] ? cgroup_foreach_pid(meter->cgroup, true, add_process, meter)
            : first          ? add_process(meter->pid, meter)
                             : 0;
    if (r < 0)
        return r == -ENOENT || r == -ENODEV ? -ESRCH : r;

    FOREACH_ARRAY(m, meter->processes, meter->n)
        if ((r = referenced_clear(m->lock)) < 0 && r != -ESRCH)
            return log_error_errno(r, "Cannot clear the referenced bits of process %d: %m", m->process.pid);
    return meter->n > 0 ? 0 : -ESRCH;
}

static int add_mapping(const Mapping *mapping, void *userdata) {
    const Footprint *f = &mapping->footprint;
    Reading *reading = userdata;

    uint64_t touched = reading->divide ? share_of(f->referenced, f->pss, f->rss) : f->referenced;
    uint64_t resident = reading->divide ? f->pss : f->rss;
    reading->touched += touched;
    reading->resident += resident;
    if (!reading->mappings || touched == 0)
        return 0;

    Record *row = record_list_add(reading->mappings);
    record_set_u32(row, "pid", (uint32_t) reading->pid);
    record_set_string(row, "name", mapping_label(mapping));
    row_set_address(row, "start", mapping->start);
    record_set_u64(row, "working_set_bytes", touched);
    record_set_u64(row, "rss_bytes", resident);
    return row->failed ? -ENOMEM : 0;
}

int working_set_meter_read(const WorkingSetMeter *meter, Record *ret, RecordList *mappings) {
    Reading reading = { .divide = meter->n > 1, .mappings = mappings };
    uint32_t n = 0;

    FOREACH_ARRAY(m, meter->processes, meter->n) {
        reading.pid = m->process.pid;

        int r = process_is_dying(&m->process) ? -ESRCH : smaps_foreach(m->thread, add_mapping, &reading);
        if (r < 0 && r != -ESRCH && !process_is_dying(&m->process))
            return log_error_errno(r, "Cannot read the memory of process %d: %m", m->process.pid);
        n += r >= 0;
    }
    if (mappings)
        rows_sort(mappings, "working_set_bytes");
    record_set_u64(ret, "working_set_bytes", reading.touched);
    record_set_u64(ret, "rss_bytes", reading.resident);
    record_set_u32(ret, "processes", n);
    return n > 0 ? 0 : -ESRCH;
}
