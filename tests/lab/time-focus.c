/* time-focus SWAYSOCK APP-PID: times a change of focus to a frozen app on sway's workspace 1, until the
 * kernel reports it thawed. Prints two medians in microseconds: from the command to sway, and from sway's
 * event. Run it in a guest only, with `memctl follow --cache-hidden`. */
#include <err.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <sys/socket.h>
#include <sys/un.h>

#include "kernel/cgroup.h"
#include "kernel/process.h"
#include "median.h"

#define ROUNDS 11
#define SETTLE (300 * USEC_PER_MSEC)
#define RUN_COMMAND 0
#define SUBSCRIBE 2

static int connect_to(const char *path) {
    struct sockaddr_un address = { .sun_family = AF_UNIX };
    int fd = socket(AF_UNIX, SOCK_STREAM, 0);

    string_copy(address.sun_path, sizeof address.sun_path, path);
    if (connect(fd, (struct sockaddr *) &address, sizeof address) < 0)
        err(EXIT_FAILURE, "%s", path);
    return fd;
}

static void send_message(int fd, uint32_t type, const char *payload) {
    struct __attribute__((packed)) {
        char magic[6];
        uint32_t length, type;
        char payload[64];
    } message = { .length = (uint32_t) strlen(payload), .type = type };

    memcpy(message.magic, "i3-ipc", sizeof message.magic);
    string_copy(message.payload, sizeof message.payload, payload);
    if (write(fd, &message, sizeof message - sizeof message.payload + message.length) < 0)
        err(EXIT_FAILURE, "sway");
}

static void drain(int fd) {
    char buffer[4096];

    while (recv(fd, buffer, sizeof buffer, MSG_DONTWAIT) > 0)
        continue;
}

static void wait_until(int events_fd, const char *line) {
    char text[64] = "";

    while (pread(events_fd, text, sizeof text - 1, 0) > 0 && !strstr(text, line))
        if (poll(&(struct pollfd){ events_fd, POLLPRI }, 1, 60000) <= 0)
            errx(EXIT_FAILURE, "the app's cgroup never read '%s'", line);
}

int main(int argc, char *argv[]) {
    char cgroup[CGROUP_PATH_MAX], path[CGROUP_FILE_MAX];
    usec_t from_command[ROUNDS], from_event[ROUNDS];

    if (argc != 3 || proc_read_cgroup((pid_t) strtol(argv[2], NULL, 10), cgroup, sizeof cgroup) < 0)
        errx(2, "usage: time-focus SWAYSOCK APP-PID");

    /* So that it sees the event no later than follow does. */
    if (thread_set_scheduler(0, SCHED_FIFO, 1) < 0)
        err(EXIT_FAILURE, "sched_setscheduler");

    int commands = connect_to(argv[1]), events = connect_to(argv[1]);
    int state = open(cgroup_file(path, cgroup, "cgroup.events"), O_RDONLY);
    send_message(events, SUBSCRIBE, "[\"window\"]");

    for (int i = 0; i < ROUNDS; i++) {
        send_message(commands, RUN_COMMAND, "workspace 2");
        wait_until(state, "frozen 1");
        usleep(SETTLE);
        drain(events);

        usec_t start = now_usec();
        send_message(commands, RUN_COMMAND, "workspace 1");
        (void) poll(&(struct pollfd){ events, POLLIN }, 1, -1);
        usec_t told = now_usec();
        wait_until(state, "frozen 0");
        from_command[i] = now_usec() - start;
        from_event[i] = now_usec() - told;
        usleep(SETTLE);
    }
    printf("%" PRIu64 " %" PRIu64 "\n", median(from_command, ROUNDS), median(from_event, ROUNDS));
    return EXIT_SUCCESS;
}
