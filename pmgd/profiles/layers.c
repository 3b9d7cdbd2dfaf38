#include "profiles/layers.h"

#include "config/conf-files.h"

#include "base/constants.h"

#define PLACES(name) name, PKGDATADIR "/" name, "/etc/" name, "/vendor/etc/" name

typedef struct Stack {
    const char *name, *ours, *system, *vendor;
    const char *built_in;
    int (*load)(Profiles *profiles, const JsonValue *root);
} Stack;

static const char built_in_cgroups[] =
#include "cgroups.inc"
    ;
static const char built_in_profiles[] =
#include "task_profiles.inc"
    ;

static int load_controllers(Profiles *profiles, const JsonValue *root) {
    return controllers_load(&profiles->controllers, root);
}

static int load_layer(const Stack *stack, const char *path, Profiles *profiles, Problem *problem) {
    _cleanup_(json_file_done) JsonFile file = { 0 };

    int r = path == stack->ours && !file_is_present(path)
                ? json_file_parse(&file, path, stack->built_in, problem)
                : json_file_load(&file, path, problem);
    if (r >= 0)
        r = stack->load(profiles, &file.root);
    return r < 0 ? problem_set(problem, r, "%s: %m", path) : 0;
}

static int load_stack(const Stack *stack, const Layers *given, Profiles *profiles, Problem *problem) {
    static char own_paths[2][PATH_MAX]; /* actions borrow the name of their file */
    char *own = own_paths[stack->load == profiles_load];
    const char *usual[] = { stack->system, stack->vendor, own };
    size_t n_usual = ELEMENTSOF(usual) - (conf_file_find(stack->name, NULL, own) != CONF_FILE_FOUND);
    int result = load_layer(stack, stack->ours, profiles, problem);

    for (size_t i = 0; i < (given->n ?: n_usual); i++) {
        const char *path = given->n > 0 ? given->paths[i] : usual[i];
        int r = given->n > 0 || file_is_present(path) ? load_layer(stack, path, profiles, problem) : 0;

        result = result < 0 ? result : r;
    }
    return result;
}

int layers_load(Profiles *profiles, const Layers *cgroups, const Layers *task_profiles, Problem *problem) {
    static const Stack controller_stack = { PLACES("cgroups.json"), built_in_cgroups, load_controllers };
    static const Stack profile_stack = { PLACES("task_profiles.json"), built_in_profiles, profiles_load };

    int first = load_stack(&controller_stack, cgroups, profiles, problem);
    int second = load_stack(&profile_stack, task_profiles, profiles, problem);
    return first < 0 ? first : second;
}
