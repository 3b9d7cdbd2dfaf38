#include "model.h"

#include <math.h>

/* These are fitted to the benchmark's guest. `check guest` holds the model to that. */
#define PAGE (4.0 / 1024)
#define READAHEAD 0.25
#define SWAP_READAHEAD (8 * PAGE)
#define ZRAM_FAULT_TIME 0.0001
#define HEAP_RATIO 2.7
#define TOUCHES_MAX 40000.0 /* pages a second; a larger working set takes longer to go through */
#define FILE_LOAD_RATE 200.0
#define EXIT_RATE 1500.0
#define OOM_DELAY 0.3    /* for which the kernel retries before it kills */
#define FROZEN_SHARE 0.8 /* a frame of 20 ms then takes 100 */
/* Of what reclaim takes while there are cold pages to swap, this share is hot files all the same. */
#define FILE_SHARE 0.3
#define FILE_SHARE_PROTECTED 0.01

/* fmax() and fmin() are calls, which would take most of the time. */
static double most_of(double a, double b) {
    return a > b ? a : b;
}

static double least_of(double a, double b) {
    return a < b ? a : b;
}

static double kernel_size(const Device *d) {
    return 20 + d->total / 16;
}

double device_low_watermark(const Device *d) {
    return sqrt(d->total) / 4;
}

void device_init(Device *d, double total) {
    *d = (Device){
        .total = total, .fault_time = 0.002, .seconds = 25, .has_psi = true, .marked = NO_TASK, .now = 1
    };
}

int device_add(Device *d, Program program) {
    if (d->n_tasks == TASKS_MAX)
        return 0;
    program.ratio = program.ratio > 0 ? program.ratio : HEAP_RATIO;
    d->tasks[d->n_tasks] = (Task){ .program = program };
    return ++d->n_tasks;
}

static double zram_cost(const Device *d, const Task *t) {
    return d->swap == SWAP_ZRAM ? 1 / t->program.ratio : 0;
}

Sums device_sum(const Device *d) {
    Sums s = { .cache = d->cold_cache };

    FOREACH_TASK(t, d) {
        s.anon += t->anon;
        s.swapped += t->swapped;
        s.zram += t->swapped * zram_cost(d, t);
        s.mapped += t->cached + t->cold_cached;
        s.dying += t->state == TASK_EXITING && t->killer == KILLER_DAEMON ? t->anon : 0;
    }
    s.cache += s.mapped;
    s.free = d->total - kernel_size(d) - s.anon - s.zram - s.cache;
    return s;
}

static void start_task(Device *d, Task *t) {
    Program next = t->program;

    t->state = TASK_RUNNING;
    next.start += next.again;
    if (next.again > 0)
        device_add(d, next);
}

static void end_task(Device *d, Task *t) {
    t->state = TASK_EXITING;
    t->ended_at = d->now;
    d->cold_cache += t->cached + t->cold_cached;
    t->cached = t->cold_cached = 0;
}

void device_kill(Device *d, int task, Killer killer) {
    Task *victim = &d->tasks[task];
    Program again = victim->program;

    victim->killer = killer;
    end_task(d, victim);
    FOREACH_TASK(t, d)
    if (t->program.parent == task + 1 && t->state == TASK_WAITING)
        t->state = TASK_GONE;
    else if (t->program.parent == task + 1 && t->state == TASK_RUNNING)
        end_task(d, t);

    again.start = d->now + again.restart;
    if (again.restart > 0)
        device_add(d, again);
}

int device_find_largest(const Device *d) {
    int largest = NO_TASK;
    double most = 0;

    FOREACH_TASK(t, d) {
        int score = t - d->tasks == d->marked ? 1000 : t->program.score;
        double badness = task_size(t) + t->cached + score * (d->total + d->swap_size) / 1000;

        if (t->state == TASK_RUNNING && badness > most) {
            most = badness;
            largest = (int) (t - d->tasks);
        }
    }
    return largest;
}

/* What a task asks for in each second that it runs. */
typedef struct Demand {
    double growth, file, cold_file, swap_in; /* MiB */
    double faults, refaulted, wait;
} Demand;

static double cold_anon(const Task *t) {
    return most_of(task_size(t) * (1 - t->program.hot) - t->swapped, 0);
}

static double growth_of(const Task *t) {
    const Program *p = &t->program;
    double leaked = p->leak_rate * (t->worked + TICK);

    if (t->worked == 0 && task_size(t) < p->load - PAGE)
        return least_of(p->load_rate, (p->load - task_size(t)) / TICK);
    if (p->leak_step > 0)
        leaked = floor(leaked / p->leak_step) * p->leak_step;
    return (p->load + leaked + p->swing * (t->worked / 2 - (int) (t->worked / 2)) - task_size(t)) / TICK;
}

static Demand demand_of(const Device *d, const Task *t) {
    const Program *p = &t->program;
    double hot = task_size(t) * p->hot, out = most_of(t->swapped - (task_size(t) - hot), 0);
    Demand want = { .growth = growth_of(t) };

    if (t->ran * FILE_LOAD_RATE < p->file)
        want.file = FILE_LOAD_RATE;
    else if (t->cached < p->file) {
        double missing = 1 - t->cached / p->file;

        want.faults = least_of(p->file / PAGE, TOUCHES_MAX) * missing;
        want.refaulted = want.file = want.faults * most_of(READAHEAD * missing, PAGE);
        want.wait = want.faults * d->fault_time;
    }
    want.cold_file = t->ran * FILE_LOAD_RATE < p->cold_file ? FILE_LOAD_RATE : 0;

    if (out > 0) {
        double faults = least_of(hot / PAGE, TOUCHES_MAX) * out / hot;

        want.faults += faults;
        want.swap_in = faults * most_of(SWAP_READAHEAD * out / hot, PAGE);
        want.wait += faults * (d->swap == SWAP_ZRAM ? ZRAM_FAULT_TIME : d->fault_time);
    }
    return want;
}

static double pages_wanted(const Demand *want) {
    return most_of(want->growth, 0) + want->file + want->cold_file + want->swap_in;
}

/* price is the seconds that it takes to get a MiB. */
static void run_task(Device *d, Task *t, const Demand *want, double price) {
    const Program *p = &t->program;
    double ran = TICK / (1 + want->wait + pages_wanted(want) * price);
    double swap_in = least_of(want->swap_in * ran, t->swapped);
    bool loading = t->worked == 0 && task_size(t) < p->load - PAGE;

    t->active = pages_wanted(want) > PAGE || p->file > 0 || p->hot > 0 || p->work > 0;
    t->stall = 1 - ran / TICK;
    t->stalled += TICK - ran;
    t->faults += want->faults * ran;
    t->ran += ran;
    t->worked += loading ? 0 : ran;
    t->anon = most_of(t->anon + want->growth * ran + swap_in, 0);
    t->swapped -= swap_in;
    t->cached = least_of(t->cached + want->file * ran, p->file);
    t->cold_cached += want->cold_file * ran;
    t->refaulted += want->refaulted * ran;
    d->refaulted += want->refaulted * ran;
    d->refaulted_anon += swap_in;

    if (p->foreground && t->stall > FROZEN_SHARE)
        d->frozen += TICK - ran;
    if (p->work > 0 && t->worked >= p->work) {
        t->finished = true;
        end_task(d, t);
    }
}

/* The kinds of pages that reclaim can take. Each returns how much of them a task has. */
typedef double (*Pages)(const Task *t);

static double cold_files(const Task *t) {
    return t->cold_cached;
}

static double hot_files(const Task *t) {
    return t->cached;
}

static double any_anon(const Task *t) {
    return t->anon;
}

static double sum_pages(const Device *d, Pages pages) {
    double sum = 0;

    FOREACH_TASK(t, d)
    sum += t->state == TASK_RUNNING ? pages(t) : 0;
    return sum;
}

/* From each task by its share. Returns the RAM that this frees. */
static double take(Device *d, Pages pages, double amount) {
    double sum = sum_pages(d, pages), freed = 0;

    if (amount <= 0 || sum <= 0)
        return 0;
    FOREACH_TASK(t, d) {
        double part = t->state == TASK_RUNNING ? pages(t) * least_of(amount / sum, 1) : 0;

        d->scanned += part;
        freed += part;
        if (pages == cold_files)
            t->cold_cached -= part;
        else if (pages == hot_files)
            t->cached -= part;
        else {
            t->anon -= part;
            t->swapped += part;
            d->swapped_out += part;
            freed -= part * zram_cost(d, t);
        }
    }
    return freed;
}

static double file_share(const Device *d) {
    FOREACH_TASK(t, d)
    if (t->state == TASK_RUNNING && t->program.foreground && t->protected)
        return FILE_SHARE_PROTECTED;
    return FILE_SHARE;
}

static void reclaim(Device *d, const Sums *s) {
    double need = device_low_watermark(d) - s->free, cold = CLAMP(need, 0.0, d->cold_cache);
    double writes = least_of(d->swap_speed * TICK, d->swap_size - s->swapped);

    d->cold_cache -= cold;
    d->scanned += cold;
    need -= cold;
    need -= take(d, cold_files, need);
    if (need <= 0)
        return;

    if (writes > PAGE && sum_pages(d, cold_anon) > writes) {
        need -= take(d, hot_files, need * file_share(d));
        take(d, cold_anon, least_of(writes, 2 * need));
        return;
    }
    need -= take(d, any_anon, least_of(writes, need / 2));
    take(d, hot_files, need);
}

/* kswapd hides the cost of reclaim until free memory reaches the lowest watermark. From there on, whoever
 * wants a page waits for one. */
static double price_of_memory(const Device *d, const Sums *s, double wanted) {
    double low = device_low_watermark(d), left = s->free - low / 2;
    double supply = (left + d->cold_cache + sum_pages(d, cold_files)) / TICK;
    bool swaps = d->swap_size - s->swapped > PAGE && sum_pages(d, cold_anon) > d->swap_speed * TICK;

    if (s->free > low * 1.01)
        supply = most_of(supply, wanted);
    else if (!swaps)
        supply += sum_pages(d, hot_files) / TICK;
    return supply >= wanted ? 0 : (wanted / most_of(supply, PAGE) - 1) / wanted;
}

static void count_stalls(Device *d) {
    double most = 0, least = 1;

    FOREACH_TASK(t, d)
    if (t->state == TASK_RUNNING && t->active) {
        most = most_of(most, t->stall);
        least = least_of(least, t->stall);
    }
    d->some += most * TICK;
    d->full += least_of(least, most) * TICK;
}

static void release(Device *d, Task *t) {
    t->anon = most_of(t->anon - EXIT_RATE * TICK * most_of(d->total / 1024, 1), 0);
    if (t->anon == 0) {
        t->swapped = 0;
        t->state = TASK_GONE;
    }
}

static void kill_if_starved(Device *d, const Sums *s) {
    bool stuck = s->free < device_low_watermark(d) && s->cache < device_low_watermark(d) &&
                 (d->swap_size - s->swapped < PAGE || s->anon < device_low_watermark(d));

    FOREACH_TASK(t, d)
    stuck &= t->state != TASK_EXITING;
    d->starved = stuck ? d->starved + TICK : 0;
    if (d->starved >= OOM_DELAY)
        device_kill(d, device_find_largest(d), KILLER_KERNEL);
}

void device_tick(Device *d) {
    static Demand wants[TASKS_MAX];
    double wanted = 0;

    d->now += TICK;
    FOREACH_TASK(t, d) {
        Demand *want = &wants[t - d->tasks];

        if (t->state == TASK_WAITING && d->now >= t->program.start)
            start_task(d, t);
        if (t->state == TASK_EXITING)
            release(d, t);
        *want = t->state == TASK_RUNNING ? demand_of(d, t) : (Demand){ 0 };
        wanted += pages_wanted(want) / (1 + want->wait);
    }

    Sums s = device_sum(d);
    double price = price_of_memory(d, &s, wanted);
    FOREACH_TASK(t, d)
    if (t->state == TASK_RUNNING)
        run_task(d, t, &wants[t - d->tasks], price);
    count_stalls(d);

    s = device_sum(d);
    reclaim(d, &s);
    kill_if_starved(d, &s);
}
