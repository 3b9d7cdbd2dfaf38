/* From apps in kill order to the one that a verdict costs. It gives every app its status on the way. */
#pragma once

#include "policy/base/verdict.h"
#include "policy/choice/ranking.h"

/* The size of the text that says why an app was chosen. */
#define CHOICE_TEXT_MAX 160

/* Each is NULL if there is none. */
typedef struct Choice {
    const App *victim;
    const App *next;  /* the first that would die if memory ran out */
    bool passed_over; /* an app was in reach, but its death would not have helped */
} Choice;

Choice choice_make(Apps *apps, const Params *params, const Settings *settings, const PastKills *past,
                   const Verdict *verdict);

/* Such as "grew by 310 MiB in 12 s". hurt_name is that of the process that the rule harm names, or NULL. */
void choice_explain(const Apps *apps, const Settings *settings, const App *app, const char *hurt_name,
                    char ret[static CHOICE_TEXT_MAX]);
