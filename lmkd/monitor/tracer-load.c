#include "monitor/tracer-load.h"

#ifdef LIBBPF_SONAME

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <stdio.h>

#include "base/log.h"
#include "daemon/footprint.h"
#include "exchange/realtime.h"

static const _Alignas(uint64_t) unsigned char object_code[] = {
#include "tracer.bpf.inc"
};

/* Ends come first, so that no beginning is recorded whose end we would miss. */
static const char *const tracepoints[TRACER_LINKS] = {
    "mm_vmscan_direct_reclaim_end",
    "mm_vmscan_kswapd_sleep",
    "mm_vmscan_direct_reclaim_begin",
    "mm_vmscan_kswapd_wake",
};

typedef struct Libbpf {
    __typeof__(libbpf_set_print) *set_print;
    __typeof__(libbpf_get_error) *get_error;
    __typeof__(bpf_object__open_mem) *open;
    __typeof__(bpf_object__load) *load;
    __typeof__(bpf_object__close) *close;
    __typeof__(bpf_object__find_map_by_name) *find_map;
    __typeof__(bpf_object__find_program_by_name) *find_program;
    __typeof__(bpf_map__set_max_entries) *resize_map;
    __typeof__(bpf_map__fd) *map_fd;
    __typeof__(bpf_program__fd) *program_fd;
    __typeof__(bpf_raw_tracepoint_open) *attach;
} Libbpf;

static bool libbpf_resolve(Libbpf *lib, void *handle) {
    return (lib->set_print = dlsym(handle, "libbpf_set_print")) &&
           (lib->get_error = dlsym(handle, "libbpf_get_error")) &&
           (lib->open = dlsym(handle, "bpf_object__open_mem")) &&
           (lib->load = dlsym(handle, "bpf_object__load")) &&
           (lib->close = dlsym(handle, "bpf_object__close")) &&
           (lib->find_map = dlsym(handle, "bpf_object__find_map_by_name")) &&
           (lib->find_program = dlsym(handle, "bpf_object__find_program_by_name")) &&
           (lib->resize_map = dlsym(handle, "bpf_map__set_max_entries")) &&
           (lib->map_fd = dlsym(handle, "bpf_map__fd")) &&
           (lib->program_fd = dlsym(handle, "bpf_program__fd")) &&
           (lib->attach = dlsym(handle, "bpf_raw_tracepoint_open"));
}

_printf_(2, 0) static int on_libbpf_message(enum libbpf_print_level level, const char *format,
                                            va_list arguments) {
    char text[512];

    if (level == LIBBPF_WARN && vsnprintf(text, sizeof text, format, arguments) > 0)
        log_debug("%.*s", (int) strcspn(text, "\n"), text);
    return 0;
}

static int keep_map(const Libbpf *lib, const struct bpf_object *object, const char *name) {
    int fd = fcntl(lib->map_fd(lib->find_map(object, name)), F_DUPFD_CLOEXEC, 3);

    return fd < 0 ? negative_errno() : fd;
}

static int load_and_attach(const Libbpf *lib, struct bpf_object *object, TracerFds *fds, Problem *problem) {
    int r = lib->resize_map(lib->find_map(object, "ring"), (uint32_t) page_size());
    if (r >= 0)
        r = lib->load(object);
    if (r == -EPERM || r == -EACCES)
        return problem_set(problem, r, "BPF needs CAP_BPF and CAP_PERFMON, or CAP_SYS_ADMIN: %m");
    if (r < 0)
        return problem_set(problem, r, "the kernel does not take the BPF programs (CONFIG_BPF_EVENTS): %m");

    if ((r = fds->map = keep_map(lib, object, "map")) < 0 ||
        (r = fds->ring = keep_map(lib, object, "ring")) < 0)
        return problem_set(problem, r, "cannot keep the BPF maps: %m");

    for (size_t i = 0; i < TRACER_LINKS; i++) {
        int fd = lib->attach(tracepoints[i], lib->program_fd(lib->find_program(object, tracepoints[i])));
        if (fd < 0)
            return problem_set(problem, negative_errno(), "cannot attach to the tracepoint %s: %m",
                               tracepoints[i]);
        fds->links[i] = fd;
    }
    return 0;
}

static int load_with(void *handle, TracerFds *fds, Problem *problem) {
    Libbpf lib;

    if (!libbpf_resolve(&lib, handle))
        return problem_set(problem, -ELIBBAD, "%s", dlerror());
    lib.set_print(on_libbpf_message);

    struct bpf_object *object = lib.open(object_code, sizeof object_code, NULL);
    int r = (int) lib.get_error(object);
    if (r < 0)
        return problem_set(problem, r, "libbpf cannot read our BPF programs: %m");

    r = load_and_attach(&lib, object, fds, problem);
    lib.close(object);
    return r;
}

static int load(TracerFds *fds, Problem *problem) {
    void *handle = dlopen(LIBBPF_SONAME, RTLD_NOW | RTLD_LOCAL);
    if (!handle)
        return problem_set(problem, -ELIBACC, "%s", dlerror());

    int r = load_with(handle, fds, problem);

    /* Whatever lmkd has touched stays locked until it is given back. */
    dlclose(handle);
    realtime_unlock_libraries();
    footprint_trim();
    return r;
}

#else

static int load(TracerFds *fds, Problem *problem) {
    return problem_set(problem, -EOPNOTSUPP, "this lmkd was built without BPF (the Meson option bpf)");
}

#endif

int tracer_load(TracerFds *ret, Problem *problem) {
    ret->map = ret->ring = -EBADF;
    for (size_t i = 0; i < TRACER_LINKS; i++)
        ret->links[i] = -EBADF;
    return load(ret, problem);
}

void tracer_fds_close(TracerFds *fds) {
    for (size_t i = 0; i < TRACER_LINKS; i++)
        fds->links[i] = safe_close(fds->links[i]);
    fds->map = safe_close(fds->map);
    fds->ring = safe_close(fds->ring);
}
