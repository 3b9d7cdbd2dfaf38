/* SubscribeTrim and Trim. */
#include "api/bus.h"
#include "apps/trim.h"

#define BUS_ERROR_NOT_SUBSCRIBED "org.memwarden.Error.NotSubscribed"

int method_subscribe_trim(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    Limiter *limiter = userdata;
    Subscriber *subscriber;
    Caller caller;

    int r = access_identify(&limiter->daemon->callers, message, &caller, error);
    if (r < 0)
        return r;

    r = subscriber_add(limiter, &caller, &subscriber);
    if (r == -ENOBUFS)
        return sd_bus_error_setf(error, SD_BUS_ERROR_LIMITS_EXCEEDED,
                                 "memlimiterd serves at most %d subscribers, and %d of one user.",
                                 SUBSCRIBERS_MAX, SUBSCRIBERS_PER_UID_MAX);
    if (r < 0)
        return r;

    (void) sd_bus_reply_method_return(message, NULL);
    trim_update_subscriber(subscriber);
    return 1;
}

int method_trim(sd_bus_message *message, void *userdata, sd_bus_error *error) {
    _cleanup_(process_close) Process process = PROCESS_NULL;
    Limiter *limiter = userdata;
    uint32_t pid, level;

    Caller caller;
    DeclaredApp *app;
    int r;

    if ((r = access_check(&limiter->daemon->callers, message, &caller, error)) < 0 ||
        (r = sd_bus_message_read(message, "uu", &pid, &level)) < 0 ||
        (r = bus_find_app(limiter, &caller, pid, &app, &process, error)) < 0)
        return r;
    if (!trim_level_is_valid(level))
        return sd_bus_error_setf(error, SD_BUS_ERROR_INVALID_ARGS,
                                 "%" PRIu32 " is not a trim level: 5, 10, 15, 20, 40, 60 or 80.", level);

    r = trim_send(limiter, app, &process, level);
    if (r == 0)
        return sd_bus_error_setf(error, BUS_ERROR_NOT_SUBSCRIBED,
                                 "Process %" PRIu32 " has not subscribed to trim notices.", pid);
    return r < 0 ? r : sd_bus_reply_method_return(message, NULL);
}
