/* An inhibition lasts while its descriptor is open, so memctl stays to hold it, and inhibits itself too.
 * Handing the descriptor to the command would not do: many programs close what they inherit. */
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <sys/wait.h>

#include "base/text.h"
#include "bus/client.h"
#include "bus/systemd.h"
#include "cli/arguments.h"
#include "kernel/inhibit.h"

/* As a shell reports them. */
#define EXIT_CANNOT_RUN 126
#define EXIT_NOT_FOUND 127
#define EXIT_SIGNAL_BASE 128

/* Returns the descriptor. */
static int inhibit(Cli *cli, pid_t pid, const char *why) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *reply = NULL;
    char text[INHIBIT_WHY_MAX];
    int fd;

    text_sanitize(text, sizeof text, why);
    int r = client_call(cli, &service_lmkd, "Inhibit", &reply, "us", (uint32_t) pid, text);
    if (r < 0)
        return r;
    r = sd_bus_message_read(reply, "h", &fd);
    if (r < 0)
        return log_error_errno(r, "Cannot read lmkd's answer: %m");
    fd = fcntl(fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    return fd < 0 ? log_error_errno(negative_errno(), "Cannot keep the inhibition: %m") : fd;
}

static int inhibit_process(Cli *cli, const char *pid_or_unit, const char *why) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    pid_t pid;

    int r = resolve_process(cli, pid_or_unit, &pid);
    if (r < 0)
        return r;
    r = process_open(&process, pid);
    if (r < 0)
        return log_error_errno(r, "Cannot inhibit process %d: %m", pid);

    _cleanup_close_ int held = inhibit(cli, pid, why);
    _cleanup_close_ int self = held < 0 ? held : inhibit(cli, getpid(), why);
    if (self < 0)
        return self;

    fprintf(stderr, "Process %d is inhibited until it exits. Ctrl-C ends that.\n", pid);
    while (poll(&(struct pollfd){ .fd = process.fd, .events = POLLIN }, 1, -1) < 0)
        if (errno != EINTR)
            return log_error_errno(negative_errno(), "Cannot wait for process %d: %m", pid);
    return 0;
}

/* The command starts only on a byte from the gate, which comes once it is inhibited. */
static _Noreturn void run_child(int gate, char *command[]) {
    char go;

    if (read(gate, &go, 1) != 1)
        _exit(EXIT_FAILURE);
    execvp(command[0], command);
    int r = log_error_errno(negative_errno(), "Cannot run %s: %m", command[0]);
    _exit(r == -ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN);
}

/* Returns the exit status. A signal must not end the inhibition while the command is still cleaning up, so
 * it is passed on, unless it is the terminal's, which the command has had too. */
static int supervise(pid_t child, int gate) {
    static const int numbers[] = { SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGPIPE };
    siginfo_t info;
    sigset_t set;
    int status;

    sigemptyset(&set);
    for (size_t i = 0; i < ELEMENTSOF(numbers); i++)
        sigaddset(&set, numbers[i]);
    if (sigprocmask(SIG_BLOCK, &set, NULL) < 0 || write(gate, "", 1) < 0)
        return log_error_errno(negative_errno(), "Cannot start the command: %m");

    for (pid_t ended; (ended = waitpid(child, &status, WNOHANG)) != child;) {
        if (ended < 0)
            return log_error_errno(negative_errno(), "Cannot wait for the command: %m");
        if (sigwaitinfo(&set, &info) > 0 && info.si_code == SI_USER)
            (void) kill(child, info.si_signo); /* not yet reaped, so the pid is still its own */
    }
    return WIFEXITED(status) ? WEXITSTATUS(status) : EXIT_SIGNAL_BASE + WTERMSIG(status);
}

/* Returns the exit status. */
static int inhibit_command(Cli *cli, char *command[], const char *why) {
    int ends[2];

    _cleanup_close_ int self = inhibit(cli, getpid(), why);
    if (self < 0)
        return self;
    if (pipe2(ends, O_CLOEXEC) < 0)
        return log_error_errno(negative_errno(), "Cannot make a pipe: %m");
    _cleanup_close_ int reader = ends[0], writer = ends[1];

    pid_t child = fork();
    if (child < 0)
        return log_error_errno(negative_errno(), "Cannot start %s: %m", command[0]);
    if (child == 0) {
        close(writer);
        run_child(reader, command);
    }

    _cleanup_close_ int held = inhibit(cli, child, why);
    return held < 0 ? held : supervise(child, writer);
}

static int run(Cli *cli, int argc, char *argv[]) {
    const char *why = "memctl inhibit";
    int ours = 1;

    while (ours < argc && !streq(argv[ours], "--"))
        ours++;

    int first = options_parse((const Option[]){ { "why", .text = &why }, { 0 } }, ours, argv);
    if (first < 0)
        return first;
    if (ours == argc && first + 1 == ours)
        return inhibit_process(cli, argv[first], why);
    if (ours + 1 >= argc || first != ours)
        return command_usage(&command_inhibit);

    int r = inhibit_command(cli, argv + ours + 1, why);
    if (r > 0)
        exit(r);
    return r;
}

const Command command_inhibit = {
    .name = "inhibit",
    .arguments = "[--why TEXT] {PID|UNIT | -- COMMAND...}",
    .summary = "Keep a process from being killed, or a command while it runs",
    .details = "  --why TEXT   The reason, for whoever wonders why it was spared\n\n"
               "It lasts until the process exits or memctl is stopped, and covers that one process, not its\n"
               "children. With a command, memctl exits with the command's status.\n\n"
               "Examples:\n"
               "  memctl inhibit --why 'firmware update' -- flashrom -w image.bin\n"
               "  memctl inhibit recorder.service\n",
    .min_arguments = 1,
    .max_arguments = ANY_ARGUMENTS,
    .run = run,
};
