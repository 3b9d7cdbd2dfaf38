/* Workloads for the system tests, the demo and the benchmark. Sizes are MiB. Run these in a guest only.
 *
 *   load [OPTION]... ROLE [NUMBER]...
 *
 *   hold SIZE                  keep anonymous memory; 0 grows without end
 *   leak RATE [CEILING]        grow by RATE per second; 0 is as fast as possible
 *   memfd RATE [CEILING]       the same into a memfd that is not mapped, so resident size stays small
 *   spike SIZE SECONDS         keep anonymous memory for a while, free it, and print "freed"
 *   verify SIZE                keep a checksummed pattern; each SIGUSR1 prints "intact", or exits with 1
 *   swarm RATE SIZE            fork RATE children per second, each holding SIZE
 *   pool COUNT SIZE SCORE      keep COUNT children of that score, each holding SIZE; replace them at once
 *   map SIZE                   map and touch SIZE of the data file, then idle
 *   read SIZE                  read SIZE of the data file once, then idle
 *   stream                     read the data file from end to end, again and again
 *   churn SIZE                 touch SIZE of the data file at random, without pause
 *   dentries                   look up names that do not exist, without pause
 *   write SIZE                 write SIZE to the standard output, again and again from its start
 *   crowd COUNT                fork COUNT idle children
 *   chain COUNT                start an idle child, which starts another, and so on; all share its memory
 *   scopes COUNT               fork COUNT idle children, each into a new scope below its own cgroup
 *   frames FILE ANON SECONDS [RATE CEILING]
 *                              a 50 Hz foreground app, which may leak; prints how long it was frozen, at the
 *                              end or on SIGTERM
 *   idle                       do nothing
 *
 *   --wait     print "waiting", and start the role on SIGUSR1
 *   --random   fill memory with incompressible data
 *   --shared   use shared memory, which is freed only when the process has really exited
 *   --pread    have the foreground app read its file, as a database does, and not map it
 *   --cold N   have the foreground app also map and touch N, after the rest, and never use that again
 *   --thread   play the role in a second thread, and end the main one
 *
 * A role that stops growing prints "ready" once it has all of its memory.
 */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include <err.h>
#include <fcntl.h>
#include <inttypes.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define DATA_FILE "/var/lib/lab-data"
#define MIB ((size_t) 1 << 20)
#define PAGE ((size_t) 4096)
#define BACKGROUND_OFFSET (256 * MIB) /* the foreground app owns the file up to here */
#define FRAME_MS 20.0
#define FREEZE_MS 100.0 /* a frame this late is one that a person notices */
#define FRAMES_PER_SWEEP 50

/* A third of each page is random, so zram packs it about 2.7:1, as it does app heaps. */
static size_t random_bytes_per_page = PAGE / 3;
static int sharing = MAP_PRIVATE;
static bool use_pread;
static size_t cold_mib;

static uint64_t next_random(void) {
    static uint64_t state = 88172645463325252ULL;
    state ^= state << 13;
    state ^= state >> 7;
    state ^= state << 17;
    return state;
}

static double now_ms(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return (double) t.tv_sec * 1e3 + (double) t.tv_nsec / 1e6;
}

static void sleep_until(double ms) {
    double left = ms - now_ms();
    if (left > 0)
        usleep((useconds_t) (left * 1e3));
}

static _Noreturn void idle(void) {
    for (;;)
        pause();
}

static void say(const char *word) {
    puts(word);
    fflush(stdout);
}

static _Noreturn void ready_and_idle(void) {
    say("ready");
    idle();
}

/* SIGUSR1 is blocked before the word is printed, so whoever reads the word may send it at once. */
static void say_and_await_signal(const char *word) {
    sigset_t set;
    sigemptyset(&set);
    sigaddset(&set, SIGUSR1);
    sigprocmask(SIG_BLOCK, &set, NULL);
    say(word);
    while (sigwaitinfo(&set, NULL) < 0) /* a freeze interrupts the wait */
        continue;
}

static void pace(double start, size_t steps, double rate) {
    if (rate > 0)
        sleep_until(start + (double) steps * 1e3 / rate);
}

static char *allocate(size_t mib) {
    char *memory = mmap(NULL, mib * MIB, PROT_READ | PROT_WRITE, sharing | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED)
        err(1, "mmap");
    for (size_t page = 0; page < mib * MIB; page += PAGE)
        for (size_t word = 0; word < random_bytes_per_page / sizeof(uint64_t); word++)
            ((uint64_t *) (memory + page))[word] = next_random();
    return memory;
}

static int open_data(void) {
    int fd = open(DATA_FILE, O_RDONLY);
    if (fd < 0)
        err(1, DATA_FILE);
    return fd;
}

static const char *map_data(size_t offset, size_t mib) {
    const char *memory = mmap(NULL, mib * MIB, PROT_READ, MAP_SHARED, open_data(), (off_t) offset);
    if (memory == MAP_FAILED)
        err(1, "mmap");
    return memory;
}

static void touch_at_random(const volatile char *memory, size_t mib, size_t count) {
    size_t pages = mib * MIB / PAGE;
    while (pages && count--)
        (void) memory[next_random() % pages * PAGE];
}

static _Noreturn void leak(double rate, size_t ceiling) {
    double start = now_ms();
    for (size_t held = 1; !ceiling || held <= ceiling; held++) {
        allocate(1);
        pace(start, held, rate);
    }
    ready_and_idle();
}

static _Noreturn void leak_memfd(double rate, size_t ceiling) {
    int fd = memfd_create("load", 0);
    if (fd < 0)
        err(1, "memfd_create");
    double start = now_ms();
    for (size_t held = 1; !ceiling || held <= ceiling; held++) {
        char *chunk = allocate(1);
        if (write(fd, chunk, MIB) < 0)
            err(1, "write");
        munmap(chunk, MIB);
        pace(start, held, rate);
    }
    ready_and_idle();
}

static _Noreturn void spike(size_t mib, double seconds) {
    char *memory = allocate(mib);
    say("ready");
    sleep_until(now_ms() + seconds * 1e3);
    munmap(memory, mib * MIB);
    say("freed");
    idle();
}

/* FNV-1a, a word at a time. */
static uint64_t checksum(const volatile void *memory, size_t mib) {
    const volatile uint64_t *words = memory;
    uint64_t sum = 14695981039346656037ULL;
    for (size_t i = 0; i < mib * MIB / sizeof(uint64_t); i++)
        sum = (sum ^ words[i]) * 1099511628211ULL;
    return sum;
}

static _Noreturn void verify(size_t mib) {
    const char *memory = allocate(mib);
    uint64_t expected = checksum(memory, mib);
    for (const char *word = "ready";; word = "intact") {
        say_and_await_signal(word);
        if (checksum(memory, mib) != expected)
            errx(1, "the pattern is corrupt");
    }
}

static _Noreturn void swarm(double rate, size_t mib) {
    double start = now_ms();
    for (size_t children = 1;; children++) {
        if (fork() == 0) {
            allocate(mib);
            idle();
        }
        sleep_until(start + (double) children * 1e3 / rate);
    }
}

static _Noreturn void pool(size_t count, size_t mib, size_t score) {
    for (size_t forked = 0;; forked++) {
        if (forked >= count)
            wait(NULL);
        if (fork() != 0)
            continue;
        if (dprintf(open("/proc/self/oom_score_adj", O_WRONLY), "%zu", score) < 0)
            err(1, "oom_score_adj");
        allocate(mib);
        ready_and_idle();
    }
}

static void touch_all(const volatile char *memory, size_t mib) {
    for (size_t at = 0; at < mib * MIB; at += PAGE)
        (void) memory[at];
}

static _Noreturn void map_once(size_t mib) {
    touch_all(map_data(BACKGROUND_OFFSET, mib), mib);
    ready_and_idle();
}

static _Noreturn void read_once(size_t mib) {
    static char buffer[128 * 1024];
    int fd = open_data();
    for (size_t at = 0; at < mib * MIB; at += sizeof buffer)
        if (pread(fd, buffer, sizeof buffer, (off_t) (BACKGROUND_OFFSET + at)) <= 0)
            errx(1, "cannot read %zu MiB of " DATA_FILE, mib);
    ready_and_idle();
}

static _Noreturn void stream(void) {
    static char buffer[128 * 1024];
    for (int fd = open_data();;)
        for (off_t at = BACKGROUND_OFFSET; pread(fd, buffer, sizeof buffer, at) > 0;)
            at += sizeof buffer;
}

static _Noreturn void churn(size_t mib) {
    for (const char *file = map_data(BACKGROUND_OFFSET, mib);;)
        touch_at_random(file, mib, 1);
}

static _Noreturn void dentries(void) {
    char name[64];

    for (;;) {
        snprintf(name, sizeof name, "/var/lib/absent-%" PRIx64, next_random());
        (void) !access(name, F_OK);
    }
}

static _Noreturn void rewrite(size_t mib) {
    const char *chunk = allocate(1);

    for (size_t written = 0;; written++)
        if (pwrite(STDOUT_FILENO, chunk, MIB, (off_t) (written % MAX(mib, 1) * MIB)) < 0)
            err(1, "write");
}

static _Noreturn void crowd(size_t count) {
    while (count--)
        if (fork() == 0)
            idle();
    ready_and_idle();
}

static int chain_link(void *userdata) {
    size_t *left = userdata, stack_size = 4 * PAGE;

    if ((*left)-- == 0)
        ready_and_idle();
    /* After fork(), the kernel's reverse mappings would grow with the square of the depth. */
    char *stack = malloc(stack_size);
    if (!stack || clone(chain_link, stack + stack_size, CLONE_VM | SIGCHLD, left) < 0)
        err(1, "clone");
    idle();
}

static _Noreturn void scopes(size_t count) {
    char own[256], path[512];
    FILE *file = fopen("/proc/self/cgroup", "re");

    /* The lines of any cgroup v1 hierarchies come first. */
    do
        if (!file || !fgets(path, sizeof path, file))
            errx(1, "cannot find the cgroup in /proc/self/cgroup");
    while (sscanf(path, "0::%255s", own) != 1);
    while (count--) {
        pid_t pid = fork();
        if (pid == 0)
            idle();

        int n = snprintf(path, sizeof path, "/sys/fs/cgroup%s/u%zu.scope", own, count);
        if (pid < 0 || mkdir(path, 0755) < 0)
            err(1, "%s", path);
        snprintf(path + n, sizeof path - (size_t) n, "/cgroup.procs");
        int fd = open(path, O_WRONLY | O_CLOEXEC);
        if (fd < 0 || dprintf(fd, "%d", pid) < 0)
            err(1, "%s", path);
        close(fd);
    }
    ready_and_idle();
}

static volatile sig_atomic_t stopping;

static void on_stop(int signal) {
    (void) signal;
    stopping = true;
}

static void read_page(int fd, size_t page) {
    char row[256];

    if (pread(fd, row, sizeof row, (off_t) (page * PAGE)) < 0)
        err(1, DATA_FILE);
}

static void frames(size_t file_mib, size_t anon_mib, double seconds, double rate, size_t ceiling) {
    const volatile char *file = map_data(0, file_mib);
    const char *anon = allocate(anon_mib);
    size_t file_pages = file_mib * MIB / PAGE;
    int fd = open_data();

    if (use_pread)
        for (size_t page = 0; page < file_pages; page++)
            read_page(fd, page);
    else
        touch_all(file, file_mib);
    if (cold_mib > 0)
        touch_all(map_data(BACKGROUND_OFFSET, cold_mib), cold_mib);
    signal(SIGTERM, on_stop);
    say("ready");

    double start = now_ms(), last = start, frozen = 0, worst = 0;
    for (size_t leaked = 0; last < start + seconds * 1e3 && !stopping;) {
        if (leaked < ceiling && (double) leaked < (last - start) * rate / 1e3) {
            allocate(1);
            leaked++;
        }
        if (use_pread)
            for (size_t i = 0; i < file_pages / FRAMES_PER_SWEEP; i++)
                read_page(fd, next_random() % file_pages);
        else
            touch_at_random(file, file_mib, file_pages / FRAMES_PER_SWEEP);
        touch_at_random(anon, anon_mib, anon_mib * MIB / PAGE / FRAMES_PER_SWEEP);
        sleep_until(last + FRAME_MS);
        double took = now_ms() - last;
        last += took;
        frozen += took > FREEZE_MS ? took - FRAME_MS : 0;
        worst = took > worst ? took : worst;
    }
    printf("%.0f %.0f\n", frozen, worst);
}

static bool is(const char *word, const char *expected) {
    return strcmp(word, expected) == 0;
}

static _Noreturn void usage(void) {
    errx(2, "usage: load [OPTION]... ROLE [NUMBER]...; the roles are listed in load.c");
}

static void play(const char *role, const size_t *arg, int count) {
    if (is(role, "hold"))
        leak(0, arg[0]);
    if (is(role, "leak"))
        leak((double) arg[0], arg[1]);
    if (is(role, "memfd"))
        leak_memfd((double) arg[0], arg[1]);
    if (is(role, "spike"))
        spike(arg[0], (double) arg[1]);
    if (is(role, "verify"))
        verify(arg[0]);
    if (is(role, "swarm"))
        swarm((double) arg[0], arg[1]);
    if (is(role, "pool"))
        pool(arg[0], arg[1], arg[2]);
    if (is(role, "map"))
        map_once(arg[0]);
    if (is(role, "read"))
        read_once(arg[0]);
    if (is(role, "stream"))
        stream();
    if (is(role, "churn"))
        churn(arg[0]);
    if (is(role, "dentries"))
        dentries();
    if (is(role, "write"))
        rewrite(arg[0]);
    if (is(role, "idle"))
        ready_and_idle();
    if (is(role, "crowd"))
        crowd(arg[0]);
    if (is(role, "chain"))
        chain_link(&(size_t){ arg[0] });
    if (is(role, "scopes"))
        scopes(arg[0]);
    if (!is(role, "frames") || (count != 3 && count != 5))
        usage();
    frames(arg[0], arg[1], (double) arg[2], (double) arg[3], arg[4]);
}

typedef struct Part {
    const char *role;
    size_t arg[5];
    int count;
} Part;

static void *play_in_thread(void *userdata) {
    const Part *part = userdata;
    play(part->role, part->arg, part->count);
    return NULL;
}

int main(int argc, char **argv) {
    bool waits = false, threaded = false;
    int next = 1;
    for (; next < argc && argv[next][0] == '-'; next++) {
        if (is(argv[next], "--wait"))
            waits = true;
        else if (is(argv[next], "--random"))
            random_bytes_per_page = PAGE;
        else if (is(argv[next], "--shared"))
            sharing = MAP_SHARED;
        else if (is(argv[next], "--thread"))
            threaded = true;
        else if (is(argv[next], "--pread"))
            use_pread = true;
        else if (is(argv[next], "--cold") && next + 1 < argc)
            cold_mib = strtoul(argv[++next], NULL, 10);
        else
            usage();
    }
    if (next == argc)
        usage();

    static Part part;
    part.role = argv[next++];
    part.count = argc - next;
    for (int i = 0; i < 5 && i < part.count; i++)
        part.arg[i] = strtoul(argv[next + i], NULL, 10);
    if (waits)
        say_and_await_signal("waiting");

    pthread_t thread;
    if (threaded && pthread_create(&thread, NULL, play_in_thread, &part) == 0)
        pthread_exit(NULL);
    play_in_thread(&part);
    return 0;
}
