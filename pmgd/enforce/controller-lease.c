#include "enforce/controller-lease.h"

#include <stdio.h>

#include "daemon/service-manager.h"
#include "kernel/cgroup.h"

/* Stopping pmgd must stay prompt. */
#define EXIT_TIMEOUT (2 * USEC_PER_SEC)

/* In the order of LeasedController. */
static const char *const names[] = { "cpu", "cpuset", "io", "pids" };

struct ControllerLease {
    Daemon *daemon;
    UnitPlace place;
    ServiceManager manager;
    char slice[NAME_MAX + 1];
    Problem refusal;
};

static unsigned controller_named(const char *name, size_t length) {
    for (size_t i = 0; i < ELEMENTSOF(names); i++)
        if (strlen(names[i]) == length && startswith(name, names[i]))
            return 1U << i;
    return 0;
}

unsigned lease_controller_of(const char *file) {
    return controller_named(file, strcspn(file, "."));
}

unsigned lease_controllers_present(const char *cgroup) {
    unsigned present = 0;
    char text[256];

    if (cgroup_read(cgroup, "cgroup.controllers", text, sizeof text) < 0)
        return 0;
    for (const char *p = text; *p; p += strspn(p, " \n")) {
        size_t n = strcspn(p, " \n");

        present |= controller_named(p, n);
        p += n;
    }
    return present;
}

/* The slice stays empty, so the values mean nothing. */
static int append_needs(sd_bus_message *call, unsigned controllers) {
    int r = 0;

    if (controllers & LEASE_CPU)
        r = sd_bus_message_append(call, "(sv)", "CPUWeight", "t", UINT64_C(100));
    if (r >= 0 && (controllers & LEASE_CPUSET))
        r = sd_bus_message_append(call, "(sv)", "AllowedCPUs", "ay", 1, 1);
    if (r >= 0 && (controllers & LEASE_IO))
        r = sd_bus_message_append(call, "(sv)", "IOAccounting", "b", true);
    if (r >= 0 && (controllers & LEASE_PIDS))
        r = sd_bus_message_append(call, "(sv)", "TasksAccounting", "b", true);
    return r;
}

/* For the case that we crash. A user's manager does not know our unit, so there it goes with the app's. */
static int append_lifetime(sd_bus_message *call, const UnitPlace *place) {
    char cgroup[CGROUP_PATH_MAX];
    UnitPlace own;

    if (place->under_user)
        return sd_bus_message_append(call, "(sv)", "PartOf", "as", 1, place->unit);
    if (proc_read_cgroup(getpid(), cgroup, sizeof cgroup) < 0)
        return 0;
    unit_place_parse(cgroup, &own);
    return own.unit[0] && !own.under_user ? sd_bus_message_append(call, "(sv)", "BindsTo", "as", 1, own.unit)
                                          : 0;
}

static int on_reply(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    const sd_bus_error *refusal = sd_bus_message_get_error(reply);
    ControllerLease *lease = userdata;

    if (refusal)
        problem_set(&lease->refusal, -EIO, "%s", refusal->message ?: refusal->name);
    return 0;
}

static int start_slice(ControllerLease *lease, unsigned controllers) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *call = NULL;
    char description[NAME_MAX + 64];
    int r;

    snprintf(description, sizeof description, "Controllers for the task profiles of %s", lease->place.unit);
    if ((r = service_manager_new_call(&lease->manager, "StartTransientUnit", &call)) < 0 ||
        (r = sd_bus_message_append(call, "ss", lease->slice, "fail")) < 0 ||
        (r = sd_bus_message_open_container(call, 'a', "(sv)")) < 0 ||
        (r = sd_bus_message_append(call, "(sv)", "Description", "s", description)) < 0 ||
        (r = append_needs(call, controllers)) < 0 || (r = append_lifetime(call, &lease->place)) < 0 ||
        (r = sd_bus_message_close_container(call)) < 0 ||
        (r = sd_bus_message_append(call, "a(sa(sv))", 0)) < 0)
        return r;
    return service_manager_send(&lease->manager, call, on_reply, lease);
}

int controller_lease_new(Daemon *daemon, const char *cgroup, unsigned controllers, ControllerLease **ret) {
    static unsigned serial;
    _cleanup_free_ ControllerLease *lease = calloc(1, sizeof(ControllerLease));

    if (!lease)
        return -ENOMEM;
    lease->daemon = daemon;
    unit_place_parse(cgroup, &lease->place);
    if (lease->place.delegated || !lease->place.unit[0])
        return -EPERM;

    /* A slice's name is its path, with dashes for slashes. */
    const char *parent = lease->place.slice;
    int stem = streq(parent, "-.slice") ? 0 : (int) (strlen(parent) - strlen(".slice"));
    if (snprintf(lease->slice, sizeof lease->slice, "%.*s%spmgd_%d_%u.slice", stem, parent,
                 stem > 0 ? "-" : "", getpid(), ++serial) >= (int) sizeof lease->slice)
        return -ENAMETOOLONG;

    int r = service_manager_open(&lease->manager, daemon, &lease->place);
    if (r >= 0)
        r = start_slice(lease, controllers);
    if (r < 0) {
        service_manager_close(&lease->manager);
        return r;
    }
    *ret = TAKE_PTR(lease);
    return 0;
}

static void lease_destroy(ControllerLease *lease) {
    service_manager_close(&lease->manager);
    free(lease);
}

static int on_stopped(sd_bus_message *reply, void *userdata, sd_bus_error *error) {
    lease_destroy(userdata);
    return 0;
}

/* With no loop left. All leases share one deadline, since a user can stop their manager. */
static void call_on_the_way_out(ControllerLease *lease, sd_bus_message *call) {
    static usec_t deadline;
    usec_t now = now_usec();

    deadline = deadline ?: now + EXIT_TIMEOUT;
    if (now < deadline)
        (void) sd_bus_call(lease->manager.bus, call, deadline - now, NULL, NULL);
}

/* The lease lives on until the answer: a user's manager drops the request of a caller that has hung up. */
ControllerLease *controller_lease_free(ControllerLease *lease) {
    _cleanup_(sd_bus_message_unrefp) sd_bus_message *call = NULL;
    int r = 0;

    if (!lease)
        return NULL;

    if (sd_bus_is_open(lease->manager.bus) <= 0) { /* the bus or the manager was restarted */
        service_manager_close(&lease->manager);
        r = service_manager_open(&lease->manager, lease->daemon, &lease->place);
    }
    if (r >= 0)
        r = service_manager_new_stop(&lease->manager, lease->slice, &call);

    if (r >= 0 && sd_event_get_state(lease->daemon->event) == SD_EVENT_FINISHED)
        call_on_the_way_out(lease, call);
    else if (r >= 0 && service_manager_send(&lease->manager, call, on_stopped, lease) >= 0)
        return NULL;
    lease_destroy(lease);
    return NULL;
}

const char *controller_lease_error(const ControllerLease *lease) {
    return lease && lease->refusal.text[0] ? lease->refusal.text : NULL;
}
