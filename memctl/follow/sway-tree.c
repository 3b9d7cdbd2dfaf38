#include "follow/sway-tree.h"

#include <json.h>

#include "base/array.h"

/* Each level of containers takes two. */
#define JSON_DEPTH_MAX 256

DEFINE_CLEANUP(json_object *, json_object_put);

static json_object *parse(const char *text) {
    json_tokener *tokener = json_tokener_new_ex(JSON_DEPTH_MAX);

    if (!tokener)
        return NULL;

    json_object *object = json_tokener_parse_ex(tokener, text, -1);
    json_tokener_free(tokener);
    return object;
}

static bool is_set(json_object *node, const char *key) {
    return json_object_get_boolean(json_object_object_get(node, key));
}

static pid_t pid_of(json_object *node) {
    return json_object_get_int(json_object_object_get(node, "pid"));
}

/* NOLINTNEXTLINE(misc-no-recursion): the parser bounds the depth */
static int add_windows(json_object *node, Window **windows, size_t *n) {
    static const char *const lists[] = { "nodes", "floating_nodes" };

    if (pid_of(node) > 0) {
        Window *window = ARRAY_APPEND(*windows, *n);
        if (!window)
            return -ENOMEM;

        /* An app that keeps the screen awake is doing something that a person waits for. */
        *window = (Window){ pid_of(node), is_set(node, "focused") ? VISIBILITY_FOCUSED
                                          : is_set(node, "visible") || is_set(node, "inhibit_idle")
                                              ? VISIBILITY_VISIBLE
                                              : VISIBILITY_HIDDEN };
    }

    FOREACH_ARRAY(key, lists, ELEMENTSOF(lists)) {
        json_object *children = json_object_object_get(node, *key);
        size_t n_children =
            json_object_is_type(children, json_type_array) ? json_object_array_length(children) : 0;

        for (size_t i = 0; i < n_children; i++)
            if (add_windows(json_object_array_get_idx(children, i), windows, n) < 0)
                return -ENOMEM;
    }
    return 0;
}

int sway_parse_tree(const char *json, Window **ret, size_t *ret_n) {
    _cleanup_(json_object_putp) json_object *root = parse(json);
    _cleanup_free_ Window *windows = NULL;
    size_t n = 0;

    if (!json_object_is_type(root, json_type_object))
        return -EBADMSG;

    int r = add_windows(root, &windows, &n);
    if (r < 0)
        return r;
    *ret = TAKE_PTR(windows);
    *ret_n = n;
    return 0;
}

bool sway_parse_event(const char *json, pid_t *ret_focused) {
    _cleanup_(json_object_putp) json_object *event = parse(json);
    const char *change = json_object_get_string(json_object_object_get(event, "change")) ?: "";

    *ret_focused = streq(change, "focus") ? pid_of(json_object_object_get(event, "container")) : 0;
    return !streq(change, "title") && !streq(change, "mark") && !streq(change, "urgent") &&
           !streq(change, "rename");
}
