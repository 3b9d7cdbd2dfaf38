/* One run of a model device under one killer. For lmkd it does what the killer's and the scanner's threads do
 * around policy_decide(), on the device's clock. */
#pragma once

#include "model.h"
#include "recording/recorder.h"

typedef enum Contender {
    CONTENDER_KERNEL,
    CONTENDER_EARLYOOM,
    CONTENDER_LMKD,
} Contender;

typedef struct Setup {
    Contender contender;
    const Params *params;
    unsigned disabled;  /* as in Policy */
    bool trace;         /* prints each look */
    Recorder *recorder; /* these two may be NULL */
    void (*after_look)(const Decision *decision, const Apps *apps);
} Setup;

typedef struct Outcome {
    double frozen, stalled; /* the foreground; the second is all the time that it lost */
    double work_time;       /* until the last job had finished or died */
    unsigned lost, vital_lost, wrong, kernel_kills; /* a wrong victim is vital and no culprit */
    unsigned looks, scans;
} Outcome;

Outcome run(Device *device, const Setup *setup);
