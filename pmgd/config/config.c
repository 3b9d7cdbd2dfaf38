#include "config/config.h"

#include <ctype.h>

#include "base/array.h"
#include "base/constants.h"
#include "config/common-settings.h"
#include "config/conf-files.h"
#include "daemon/hook.h"
#include "profiles/print.h"
#include "json/json-value.h"

/* Every new process is compared with every target. */
#define TARGETS_MAX 1024
/* Each takes a comparison with every profile. */
#define SUGGESTIONS_MAX 4

static int add_profile(Target *target, const JsonValue *value, Config *config) {
    Problem cause = { 0 };
    const char *name = "";

    int r = json_get_text(value, &name);
    if (r <= 0 || !name[0])
        return MIN(r, 0);

    char **slot = ARRAY_APPEND(target->profiles, target->n_profiles);
    if (!slot || !(*slot = strdup(name)))
        return -ENOMEM;
    if (plan_add_profile(target->plan, &config->profiles, name, config->n_bad_profiles < SUGGESTIONS_MAX,
                         &cause) < 0) {
        config->n_bad_profiles++;
        problem_set(&target->problem, -EINVAL, "%s:%u: %s: %s", value->file->path, value->line, value->key,
                    cause.text);
    }
    return 1;
}

static int load_numbers(Target *target, const JsonValue *entry) {
    int64_t uid = UID_ANY, anon = -1, grace = DEFAULT_GRACE_SECS, max_kills = DEFAULT_MAX_KILLS;

    /* Android accepts an anonymous limit of 0, which would kill at once. */
    if (json_get_integer(json_member(entry, "uid"), 0, UID_ANY - 1, &uid) < 0 ||
        json_get_integer(json_member(entry, "anon_limit_in_mb"), 1, UINT32_MAX, &anon) < 0 ||
        json_get_integer(json_member(entry, "reclaim_wait_time_secs"), 0, UINT32_MAX, &grace) < 0 ||
        json_get_integer(json_member(entry, "max_kills_per_boot"), 0, UINT32_MAX, &max_kills) < 0 ||
        json_get_bool(json_member(entry, "anon_includes_swap"), &target->count_swap) < 0)
        return -EINVAL;

    target->uid = (uid_t) uid;
    target->anon_limit = anon < 0 ? UINT64_MAX : (uint64_t) anon * MIB;
    target->grace = (usec_t) grace * USEC_PER_SEC;
    target->max_kills = (unsigned) max_kills;
    return 0;
}

static int load_hook(Target *target, const JsonValue *entry) {
    const JsonValue *value = json_member(entry, "on_breach");
    const JsonValue *seconds = json_member(entry, "on_breach_timeout_secs");
    int64_t timeout = HOOK_TIMEOUT_DEFAULT_SECS;
    const char *program = "";
    Problem why = { 0 };

    if (json_get_text(value, &program) < 0 ||
        json_get_integer(seconds, 1, HOOK_TIMEOUT_MAX_SECS, &timeout) < 0)
        return -EINVAL;
    if (!program[0])
        return 0;
    if (text_check_program(program, PATH_MAX, &why) < 0)
        return json_error(value, "%s", why.text);
    if (why.text[0])
        json_warn(value, "%s", why.text);

    target->on_breach_timeout = (usec_t) timeout * USEC_PER_SEC;
    return (target->on_breach = strdup(program)) ? 0 : -ENOMEM;
}

static int load_target(Target *target, const JsonValue *entry, Config *config) {
    static const char *const keys[] = {
        "target_cmd",
        "uid",
        "mem_limit_profile",
        "additional_task_profiles",
        "anon_limit_in_mb",
        "anon_includes_swap",
        "max_kills_per_boot",
        "reclaim_wait_time_secs",
        "on_breach",
        "on_breach_timeout_secs",
        NULL,
    };
    const JsonValue *limit_profile = json_member(entry, "mem_limit_profile");
    const JsonValue *more_profiles = json_member(entry, "additional_task_profiles");
    const JsonValue *command_value = json_member(entry, "target_cmd");
    const char *command;

    *target = (Target){ .line = entry->line, .plan = plan_new() };
    json_check_keys(entry, keys);
    if (json_require_text(entry, "target_cmd", &command) < 0 || load_numbers(target, entry) < 0 ||
        json_expect_array(more_profiles) < 0)
        return -EINVAL;
    if (strlen(command) >= COMMAND_MAX - 1)
        return json_error(command_value, "is longer than %d bytes", COMMAND_MAX - 2);
    if (!target->plan || !(target->command = strdup(command)))
        return -ENOMEM;

    int r = load_hook(target, entry);
    if (r >= 0)
        r = add_profile(target, limit_profile, config);
    target->has_limit_profile = r > 0;
    JSON_FOREACH(name, more_profiles)
        if (r >= 0)
            r = add_profile(target, name, config);
    if (r < 0)
        return r;

    if (target->n_profiles == 0 && target->anon_limit == UINT64_MAX)
        return json_error(command_value, "'%s' has neither anon_limit_in_mb nor a task profile", command);
    if (target->has_limit_profile && !target->problem.text[0] &&
        !plan_find_attribute(target->plan, "memory.high"))
        json_warn(limit_profile, "'%s' does not set memory.high", target->profiles[0]);
    if (isspace((unsigned char) command[0]) || isspace((unsigned char) command[strlen(command) - 1]))
        json_warn(command_value, "'%s' begins or ends with white space, which argv[0] must have too",
                  command);
    if (target->uid == UID_ANY)
        json_warn(command_value, "'%s' has no uid, so any user's process can take that name", command);
    return 0;
}

static int load_targets(Config *config, Problem *problem) {
    _cleanup_(json_file_done) JsonFile file = { 0 };

    int r = json_file_load(&file, config->path, problem);
    if (r < 0)
        return r;

    const JsonValue *list = json_member(&file.root, "targets");
    json_check_keys(&file.root, (const char *const[]){ "targets", NULL });
    if (json_expect_array(list) < 0)
        return -EINVAL;

    JSON_FOREACH(entry, list) {
        if (config->n_targets == TARGETS_MAX)
            return json_error(entry, "there are more than %d", TARGETS_MAX);

        Target *target = ARRAY_APPEND(config->targets, config->n_targets);
        r = target ? load_target(target, entry, config) : -ENOMEM;
        if (r < 0)
            return problem_set(problem, r, "%s: %m", config->path);

        /* Of two alike, one would never match. */
        for (const Target *earlier = config->targets; earlier < target; earlier++)
            if (earlier->uid == target->uid && streq(earlier->command, target->command)) {
                return json_error(json_member(entry, "target_cmd"),
                                  "'%s' already has a target with this uid, at line %u", target->command,
                                  earlier->line);
            }
    }
    return 0;
}

static void drop_targets(Config *config) {
    FOREACH_ARRAY(target, config->targets, config->n_targets)
        target_done(target);
    free(TAKE_PTR(config->targets));
    config->n_targets = 0;
}

int config_load(Config *config, const ConfigSources *sources, Problem *problem) {
    Problem with_profiles = { 0 };
    CommonSettings common;

    int shared = common_settings_load(&common, problem);
    config->dry_run = common.dry_run;

    int layered = layers_load(&config->profiles, &sources->cgroups, &sources->profiles, &with_profiles);
    if (sources->targets)
        string_copy(config->path, sizeof config->path, sources->targets);
    bool has_file = sources->targets || conf_file_find("pmgd.json", "/vendor/etc/pmgd/config.json",
                                                       config->path) == CONF_FILE_FOUND;

    int r = has_file ? load_targets(config, problem) : 0;
    if (r < 0)
        drop_targets(config);
    else if (layered < 0)
        r = problem_set(problem, layered, "%s", with_profiles.text);
    FOREACH_ARRAY(target, config->targets, config->n_targets)
        if (r >= 0 && target->problem.text[0])
            r = problem_set(problem, -EINVAL, "%s", target->problem.text);

    int ruled = app_rules_load(&config->rules, target_check_rule, &config->profiles, problem);
    return shared ?: r ?: ruled;
}

void config_done(Config *config) {
    drop_targets(config);
    app_rules_done(&config->rules);
    profiles_done(&config->profiles);
    *config = (Config){ 0 };
}

void config_print(const Config *config, FILE *out) {
    fprintf(out, "targets=%zu\n", config->n_targets);
    if (config->dry_run)
        fputs("dry_run=true\n", out);

    for (size_t i = 0; i < config->n_targets; i++) {
        const Target *t = &config->targets[i];

        fputc('\n', out);
        print_line(out, "target_cmd=%s", t->command);
        if (t->uid != UID_ANY)
            fprintf(out, "uid=%u\n", (unsigned) t->uid);
        if (t->anon_limit != UINT64_MAX)
            fprintf(out, "anon_limit_in_mb=%" PRIu64 "\n", t->anon_limit / MIB);
        fprintf(out, "anon_includes_swap=%s\n", t->count_swap ? "true" : "false");
        fprintf(out, "reclaim_wait_time_secs=%" PRIu64 "\n", t->grace / USEC_PER_SEC);
        fprintf(out, "max_kills_per_boot=%u\n", t->max_kills);
        if (t->on_breach) {
            print_line(out, "on_breach=%s", t->on_breach);
            fprintf(out, "on_breach_timeout_secs=%" PRIu64 "\n", t->on_breach_timeout / USEC_PER_SEC);
        }
        for (size_t j = 0; j < t->n_profiles; j++)
            print_line(out, "%s=%s",
                       j == 0 && t->has_limit_profile ? "mem_limit_profile" : "additional_task_profiles",
                       t->profiles[j]);
        for (size_t j = 0; j < t->plan->n_steps; j++)
            action_print(&t->plan->steps[j], out);
    }
    fputc('\n', out);
    profiles_print(&config->profiles, out);
    app_rules_print(&config->rules, out);
}

bool command_matches(const char *command, const char *argv0) {
    const char *slash = strrchr(argv0, '/');

    return streq(command, argv0) || (slash && streq(command, slash + 1));
}

Target *config_match(const Config *config, const char *argv0, uid_t uid) {
    Target *best = NULL;
    int best_rank = -1;

    for (size_t i = 0; i < config->n_targets; i++) {
        Target *target = &config->targets[i];
        if (!command_matches(target->command, argv0) || (target->uid != UID_ANY && target->uid != uid))
            continue;

        int rank = 2 * (target->uid != UID_ANY) + streq(target->command, argv0);
        if (rank > best_rank) {
            best = target;
            best_rank = rank;
        }
    }
    return best;
}
