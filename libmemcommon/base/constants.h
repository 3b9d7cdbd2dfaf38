/* Names and numbers of the public contract that more than one program needs. */
#pragma once

#define LMKD_BUS_NAME "org.memwarden.Lmkd1"
#define LMKD_BUS_PATH "/org/memwarden/Lmkd1"
#define PMGD_BUS_NAME "org.memwarden.Pmgd1"
#define PMGD_BUS_PATH "/org/memwarden/Pmgd1"
#define LIMITER_BUS_NAME "org.memwarden.Limiter1"
#define LIMITER_BUS_PATH "/org/memwarden/Limiter1"

#define BUS_ERROR_NO_SUCH_PROCESS "org.memwarden.Error.NoSuchProcess"
#define BUS_ERROR_INVALID_SCORE "org.memwarden.Error.InvalidScore"
#define BUS_ERROR_INVALID_STATE "org.memwarden.Error.InvalidState"
#define BUS_ERROR_INVALID_CONFIG "org.memwarden.Error.InvalidConfig"
#define BUS_ERROR_PROTECTED "org.memwarden.Error.Protected"

#define MEMWARDEN_GROUP "memwarden"
#define MEMWARDEN_CONFIG_DIR "/etc/memwarden"

/* The value of a numeric setting that is not set and has no default. */
#define SETTING_UNSET (-1)

#define CGROUP_PATH_MAX 512
/* See cgroup-freeze.h. */
#define FREEZER_CHILD "/memwarden-frozen"

#define SCORE_MIN (-1000)
#define SCORE_MAX 1000
/* Android's UNKNOWN_ADJ. */
#define SCORE_NONE 1001
/* Up to this score a person would notice the process going: Android's PERCEPTIBLE_APP_ADJ. */
#define SCORE_PERCEPTIBLE 200
/* Up to this score a process may have come by its own without anyone meaning it to go first: systemd gives a
 * user's services 200, and Chromium gives the page in front 300. */
#define SCORE_FOUND_VITAL 300

/* Android's first app uid. */
#define DEFAULT_MIN_UID 10000

/* Android's, for a target of pmgd. */
#define DEFAULT_GRACE_SECS 5
#define DEFAULT_MAX_KILLS 1

#define HOOK_TIMEOUT_DEFAULT_SECS 10
#define HOOK_TIMEOUT_MAX_SECS 3600

#define MESSAGE_ID_KILL "8f6c1d0a5b7e4c39a2d4e61f03b9c875"
#define MESSAGE_ID_DRY_RUN "5b0e7a91c3d84f26a17c94e2d6b8f035"
#define MESSAGE_ID_BREACH "3ad2b7c4910f48e6b5c80d7e62f1a943"
#define MESSAGE_ID_FREEZE "c51e09f7d3a642b88e27b4a0f96d15c2"

/* The mounts as they are outside a daemon's sandbox. */
#define SYSTEM_ROOT "/proc/1/root"
