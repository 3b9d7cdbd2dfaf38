/* A tree of objects would take hundreds of times the size of the text, so this reads the text in one pass. */
#include "follow/sway-tree.h"

#include "base/array.h"
#include "base/parse.h"

/* Each level of containers takes two. */
#define JSON_DEPTH_MAX 256
#define BLANKS " \t\r\n"

/* The members that matter, of one object. */
typedef struct Node {
    pid_t pid, container_pid;
    bool focused, visible;
    const char *change; /* its opening quote */
} Node;

typedef struct TreeParser {
    const char *p;
    unsigned depth;
    Window *windows;
    size_t n_windows;
} TreeParser;

static int read_value(TreeParser *r, bool in_tree, Node *ret);

static bool take(TreeParser *r, char c) {
    r->p += strspn(r->p, BLANKS);
    return *r->p == c && r->p++;
}

static bool take_string(TreeParser *r) {
    if (!take(r, '"'))
        return false;
    while (*r->p && *r->p != '"')
        r->p += r->p[0] == '\\' && r->p[1] ? 2 : 1;
    return take(r, '"');
}

/* NOLINTNEXTLINE(misc-no-recursion): the depth is bounded */
static int read_member(TreeParser *r, bool in_tree, Node *node) {
    const char *key = r->p + strspn(r->p, BLANKS);
    Node member = { 0 };
    uint64_t number;

    if (!take_string(r) || !take(r, ':'))
        return -EBADMSG;

    const char *value = r->p + strspn(r->p, BLANKS);
    int result = read_value(
        r, in_tree && (startswith(key, "\"nodes\"") || startswith(key, "\"floating_nodes\"")), &member);
    if (result < 0)
        return result;

    if (startswith(key, "\"pid\"") && parse_next_u64(&value, &number) >= 0 && number <= INT32_MAX)
        node->pid = (pid_t) number;
    else if (startswith(key, "\"container\""))
        node->container_pid = member.pid;
    else if (startswith(key, "\"change\""))
        node->change = value;
    else if (startswith(value, "true")) {
        node->focused |= !!startswith(key, "\"focused\"");
        /* An app that keeps the screen awake is doing something that a person waits for. */
        node->visible |= startswith(key, "\"visible\"") || startswith(key, "\"inhibit_idle\"");
    }
    return 0;
}

static int add_window(TreeParser *r, const Node *node) {
    if (r->n_windows == SWAY_WINDOWS_MAX)
        return -E2BIG;

    Window *window = ARRAY_APPEND(r->windows, r->n_windows);
    if (!window)
        return -ENOMEM;
    *window = (Window){ node->pid, node->focused   ? VISIBILITY_FOCUSED
                                   : node->visible ? VISIBILITY_VISIBLE
                                                   : VISIBILITY_HIDDEN };
    return 0;
}

/* NOLINTNEXTLINE(misc-no-recursion): the depth is bounded */
static int read_value(TreeParser *r, bool in_tree, Node *ret) {
    int end = take(r, '{') ? '}' : take(r, '[') ? ']' : 0;

    if (!end && *r->p == '"')
        return take_string(r) ? 0 : -EBADMSG;
    if (!end) {
        size_t n = strcspn(r->p, BLANKS ",]}");

        r->p += n;
        return n > 0 ? 0 : -EBADMSG;
    }

    if (++r->depth > JSON_DEPTH_MAX)
        return -ELOOP;
    for (bool first = true; !take(r, (char) end); first = false) {
        if (!first && !take(r, ','))
            return -EBADMSG;

        int result = end == '}' ? read_member(r, in_tree, ret) : read_value(r, in_tree, &(Node){ 0 });
        if (result < 0)
            return result;
    }
    r->depth--;
    return in_tree && ret->pid > 0 ? add_window(r, ret) : 0;
}

int sway_parse_tree(const char *json, Window **ret, size_t *ret_n) {
    TreeParser parser = { .p = json + strspn(json, BLANKS) };

    int r = *parser.p == '{' ? read_value(&parser, true, &(Node){ 0 }) : -EBADMSG;
    if (r < 0) {
        free(parser.windows);
        return r;
    }
    *ret = parser.windows;
    *ret_n = parser.n_windows;
    return 0;
}

bool sway_parse_event(const char *json, pid_t *ret_focused) {
    Node event = { 0 };
    const char *change =
        read_value(&(TreeParser){ .p = json }, false, &event) >= 0 && event.change ? event.change : "";

    *ret_focused = startswith(change, "\"focus\"") ? event.container_pid : 0;
    return !startswith(change, "\"title\"") && !startswith(change, "\"mark\"") &&
           !startswith(change, "\"urgent\"") && !startswith(change, "\"rename\"");
}
