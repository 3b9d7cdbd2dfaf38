#include "profiles/controllers.h"

#include <linux/magic.h>
#include <sys/vfs.h>

#include "base/array.h"
#include "profiles/kernel-path.h"
#include "profiles/print.h"

/* Linux has about a dozen. */
#define CONTROLLERS_MAX 256

static const char *const entry_keys[] = {
    "Controller", "Path", "Mode", "UID", "GID", "Optional", "NeedsActivation", "MaxActivationDepth", NULL,
};

const Controller *controllers_find(const Controllers *c, const char *name) {
    for (size_t i = 0; i < c->n; i++)
        if (streq(c->list[i].name, name))
            return &c->list[i];
    return NULL;
}

static int declare(Controllers *c, const char *name, const char *v1_path) {
    _cleanup_free_ char *name_copy = strdup(name), *path_copy = NULL;
    Controller *controller = (Controller *) controllers_find(c, name);

    if (!name_copy || (v1_path && !(path_copy = strdup(v1_path))) ||
        (!controller && !(controller = ARRAY_APPEND(c->list, c->n))))
        return -ENOMEM;

    free(controller->name);
    free(controller->v1_path);
    *controller = (Controller){ TAKE_PTR(name_copy), TAKE_PTR(path_copy) };
    return 0;
}

/* Nothing acts on these, but a file that Android would misread should not pass here. */
static bool unused_keys_are_valid(const JsonValue *entry) {
    int64_t number;
    bool flag;

    return json_get_bool(json_member(entry, "Optional"), &flag) >= 0 &&
           json_get_bool(json_member(entry, "NeedsActivation"), &flag) >= 0 &&
           json_get_integer(json_member(entry, "MaxActivationDepth"), 0, UINT32_MAX, &number) >= 0;
}

static int load_list(Controllers *c, const JsonValue *list, bool v1) {
    if (json_expect_array(list) < 0)
        return -EINVAL;

    JSON_FOREACH(entry, list) {
        const char *name, *path = NULL;

        json_check_keys(entry, entry_keys);
        if (json_require_text(entry, "Controller", &name) < 0 ||
            (v1 && json_require_text(entry, "Path", &path) < 0) || !unused_keys_are_valid(entry))
            return -EINVAL;
        if (c->n == CONTROLLERS_MAX)
            return json_error(entry, "there are more than %d controllers", CONTROLLERS_MAX);
        if (declare(c, name, path) < 0)
            return -ENOMEM;
    }
    return 0;
}

int controllers_load(Controllers *c, const JsonValue *root) {
    const JsonValue *v2 = json_member(root, "Cgroups2");

    json_check_keys(root, (const char *const[]){ "Cgroups", "Cgroups2", NULL });
    json_check_keys(v2, (const char *const[]){ "Path", "Mode", "UID", "GID", "Controllers", NULL });

    int r = load_list(c, json_member(root, "Cgroups"), true);
    if (r >= 0)
        r = json_expect_object(v2);
    if (r > 0)
        r = declare(c, "cgroup2", NULL);
    return r < 0 ? r : load_list(c, json_member(v2, "Controllers"), false);
}

void controllers_done(Controllers *c) {
    for (size_t i = 0; i < c->n; i++) {
        free(c->list[i].name);
        free(c->list[i].v1_path);
    }
    free(c->list);
    *c = (Controllers){ 0 };
}

void controllers_print(const Controllers *c, FILE *out) {
    FOREACH_ARRAY(each, c->list, c->n)
        print_line(out, "controller %s: %s%s", each->name, each->v1_path ? "v1 at " : "v2",
                   each->v1_path ?: "");
}

bool controller_is_on_v1(const Controller *controller) {
    char path[PATH_MAX];
    struct statfs fs;

    return controller->v1_path && statfs(kernel_path_resolve(path, controller->v1_path), &fs) == 0 &&
           fs.f_type == CGROUP_SUPER_MAGIC;
}
