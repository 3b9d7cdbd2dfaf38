#include "control/unit-facts.h"

typedef struct Copied {
    const char *name;
    UnitSettings sets;
    const char *unset; /* of a string */
} Copied;

static const Copied copied_properties[] = {
    { "CPUQuotaPerSecUSec", SETS_CPU_QUOTA },
    { "CPUQuotaPeriodUSec", SETS_CPU_QUOTA },
    { "CPUWeight", SETS_CPU_WEIGHT },
    { "AllowedCPUs", SETS_CPUSET },
    { "AllowedMemoryNodes", SETS_CPUSET },
    { "IOWeight", SETS_IO_WEIGHT },
    { "IODeviceWeight", SETS_IO_WEIGHT },
    { "IOReadBandwidthMax", SETS_IO_MAX },
    { "IOWriteBandwidthMax", SETS_IO_MAX },
    { "IOReadIOPSMax", SETS_IO_MAX },
    { "IOWriteIOPSMax", SETS_IO_MAX },
    { "IODeviceLatencyTargetUSec", SETS_IO_LATENCY },
    { "DevicePolicy", SETS_DEVICES, "auto" },
    { "DeviceAllow", SETS_DEVICES },
    { "IPAddressAllow", SETS_FIREWALL },
    { "IPAddressDeny", SETS_FIREWALL },
    { "IPAccounting", SETS_FIREWALL },
    { "ManagedOOMSwap", .unset = "auto" },
    { "ManagedOOMMemoryPressure", .unset = "auto" },
    { "ManagedOOMPreference", .unset = "none" },
    { "KillSignal" },
    { "TimeoutStopUSec" },
};

/* nftables and systemd's own security module know a unit by the id of its cgroup. */
static const char *const restrictions[] = { "NFTSet", "RestrictFileSystems" };

/* A property's value, as far as it is of interest. */
typedef struct PropertyValue {
    const char *text; /* "" unless it is a string */
    uint64_t number;  /* of an array, 1 if it has any element */
} PropertyValue;

/* Leaves the message inside the variant, at its start. */
static int peek_value(sd_bus_message *m, const char *type, PropertyValue *ret) {
    uint32_t small = 0;
    int r = 0;

    *ret = (PropertyValue){ .text = "" };
    if (streq(type, "s"))
        r = sd_bus_message_read_basic(m, 's', &ret->text);
    else if (streq(type, "t"))
        r = sd_bus_message_read_basic(m, 't', &ret->number);
    else if (strchr("biu", type[0])) {
        r = sd_bus_message_read_basic(m, type[0], &small);
        ret->number = small;
    } else if (streq(type, "(bas)")) { /* a list that allows or denies */
        const char *first = NULL;

        if ((r = sd_bus_message_enter_container(m, 'r', "bas")) < 0 ||
            (r = sd_bus_message_read_basic(m, 'b', &small)) < 0 ||
            (r = sd_bus_message_enter_container(m, 'a', "s")) < 0)
            return r;
        while ((r = sd_bus_message_read_basic(m, 's', &first)) > 0)
            continue;
        ret->number = small || first;
        if (r >= 0 && (r = sd_bus_message_exit_container(m)) >= 0)
            r = sd_bus_message_exit_container(m);
    } else if (type[0] == 'a') {
        r = sd_bus_message_enter_container(m, 'a', type + 1);
        while (r >= 0 && sd_bus_message_at_end(m, false) == 0) {
            ret->number = 1;
            r = sd_bus_message_skip(m, type + 1);
        }
        if (r >= 0)
            r = sd_bus_message_exit_container(m);
    }
    return r < 0 ? r : sd_bus_message_rewind(m, false);
}

static void note_value(UnitFacts *f, const char *name, const PropertyValue *v) {
    if (streq(name, "MainPID"))
        f->main_pid = (pid_t) v->number;
    else if (streq(name, "ActiveState"))
        f->in_transition = unit_state_is_transition(v->text);
    else if (streq(name, "FreezerState"))
        f->frozen = !streq(v->text, "running");
    else if (streq(name, "Delegate"))
        f->delegated = v->number;
    else if (streq(name, "KillMode")) {
        f->signals_all = streq(v->text, "control-group");
        f->kills_children = f->signals_all || streq(v->text, "mixed");
    } else if (streq(name, "WatchdogUSec"))
        f->has_watchdog = v->number != 0 && v->number != USEC_INFINITY;
    else if (streq(name, "NotifyAccess"))
        f->children_notify = streq(v->text, "all");
    else if (streq(name, "ExitType"))
        f->ends_with_cgroup = streq(v->text, "cgroup");
    else if (startswith(name, "ExecStop") || startswith(name, "ExecReload"))
        f->has_commands |= v->number != 0;

    FOREACH_ARRAY(restriction, restrictions, ELEMENTSOF(restrictions))
        if (v->number && streq(name, *restriction))
            f->restricted = *restriction;
}

/* systemd reports a number that is not set as the largest. 0 is a weight, or a timeout. */
static const Copied *find_copied(const char *name, const char *type, const PropertyValue *v) {
    FOREACH_ARRAY(c, copied_properties, ELEMENTSOF(copied_properties))
        if (streq(name, c->name)) {
            bool set = c->unset            ? !streq(v->text, c->unset)
                       : !streq(type, "t") ? v->number != 0
                                           : v->number != UINT64_MAX || c->sets == 0;
            return set ? c : NULL;
        }
    return NULL;
}

static int copy_value(sd_bus_message *from, const char *name, const char *type, sd_bus_message *to) {
    int r;

    if ((r = sd_bus_message_open_container(to, 'r', "sv")) < 0 ||
        (r = sd_bus_message_append(to, "s", name)) < 0 ||
        (r = sd_bus_message_open_container(to, 'v', type)) < 0 ||
        (r = sd_bus_message_copy(to, from, false)) < 0 || (r = sd_bus_message_close_container(to)) < 0)
        return r;
    return sd_bus_message_close_container(to);
}

static int read_property(sd_bus_message *m, sd_bus_message *copy, UnitFacts *facts) {
    const char *name, *contents;
    char type[256];
    PropertyValue value;
    int r;

    if ((r = sd_bus_message_read(m, "s", &name)) < 0 ||
        (r = sd_bus_message_peek_type(m, NULL, &contents)) < 0)
        return r;
    string_copy(type, sizeof type, contents);
    if ((r = sd_bus_message_enter_container(m, 'v', type)) < 0 || (r = peek_value(m, type, &value)) < 0)
        return r;

    note_value(facts, name, &value);
    const Copied *copied = find_copied(name, type, &value);
    if (copied)
        facts->settings |= copied->sets;
    r = copied && copy ? copy_value(m, name, type, copy) : sd_bus_message_skip(m, type);
    return r < 0 ? r : sd_bus_message_exit_container(m);
}

int unit_facts_read(sd_bus_message *properties, sd_bus_message *copy, UnitFacts *ret) {
    int r = sd_bus_message_enter_container(properties, 'a', "{sv}");

    *ret = (UnitFacts){ 0 };
    while (r >= 0 && (r = sd_bus_message_enter_container(properties, 'e', "sv")) > 0) {
        r = read_property(properties, copy, ret);
        if (r >= 0)
            r = sd_bus_message_exit_container(properties);
    }
    return r;
}
