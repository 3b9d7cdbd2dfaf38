#include "base/worker.h"

#include <sys/eventfd.h>

#include "base/array.h"
#include "base/capacity.h"
#include "base/table.h"
#include "base/thread.h"

/* Root's jobs do not count. */
#define RUNNING_MAX 64

typedef struct Job {
    struct Job *next;
    uid_t user;
    WorkFunction function;
    WorkDone done;
    void *userdata;
    int result;
    pthread_t thread; /* while it runs */
} Job;

typedef struct Queue {
    Job *first, *last;
} Queue;

struct Worker {
    pthread_mutex_t lock;
    pthread_cond_t wake;
    Queue waiting, finished;
    Job *running; /* with those that are admitted, and that no thread has taken yet */
    unsigned threads_per_user, n_threads, n_running;
    bool stopping;
    int event_fd;
    sd_event_source *source;
};

static void queue_push(Queue *queue, Job *job) {
    job->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = job;
    queue->last = job;
}

static bool may_run(const Worker *w, uid_t user) {
    unsigned own = 0, of_users = 0;

    for (const Job *job = w->running; job; job = job->next) {
        own += job->user == user;
        of_users += job->user != 0;
    }
    if (own >= w->threads_per_user)
        return false;
    if (user == 0 || of_users < RUNNING_MAX)
        return true;
    CAPACITY_EXCEEDED(RUNNING_MAX,
                      "More than %u jobs for users were under way at once, so others had to wait.");
    return false;
}

static void admit(Worker *w, Job *job) {
    job->next = w->running;
    w->running = job;
    w->n_running++;
}

/* The end of a job makes room for one other at most. */
static void admit_next(Worker *w) {
    Job *previous = NULL, *job = w->waiting.first;

    for (; job && !may_run(w, job->user); job = job->next)
        previous = job;
    if (!job)
        return;
    *(previous ? &previous->next : &w->waiting.first) = job->next;
    if (w->waiting.last == job)
        w->waiting.last = previous;
    admit(w, job);
}

static Job *oldest_untaken(const Worker *w) {
    Job *oldest = NULL;

    for (Job *job = w->running; job; job = job->next)
        if (job->function)
            oldest = job;
    return oldest;
}

/* One idle thread stays, since starting another takes memory when there may be none. */
static void *worker_thread(void *userdata) {
    Worker *w = userdata;

    pthread_detach(pthread_self());
    pthread_mutex_lock(&w->lock);
    while (!w->stopping && w->n_threads <= w->n_running + 1) {
        Job *job = oldest_untaken(w);
        if (!job) {
            pthread_cond_wait(&w->wake, &w->lock);
            continue;
        }

        WorkFunction function = TAKE_PTR(job->function);
        job->thread = pthread_self();
        pthread_mutex_unlock(&w->lock);
        job->result = function(job->userdata);
        pthread_mutex_lock(&w->lock);
        LIST_REMOVE(w->running, job);
        w->n_running--;
        queue_push(&w->finished, job);
        eventfd_write(w->event_fd, 1);
        admit_next(w);
    }
    w->n_threads--;
    pthread_mutex_unlock(&w->lock);
    return NULL;
}

static void complete_jobs(Worker *w, Queue *queue) {
    pthread_mutex_lock(&w->lock);
    Job *job = TAKE_PTR(queue->first);
    pthread_mutex_unlock(&w->lock);

    for (Job *next; job; job = next) {
        next = job->next;
        job->done(job->result, job->userdata);
        free(job);
    }
}

static int on_finished(sd_event_source *source, int fd, uint32_t events, void *userdata) {
    Worker *w = userdata;
    eventfd_t count;

    (void) eventfd_read(fd, &count);
    complete_jobs(w, &w->finished);
    return 0;
}

static void on_interrupt(int signal) {
}

/* If no further thread can be started, the job waits for one that there is. */
static int provide_thread(Worker *w) {
    if (w->n_threads > w->n_running)
        return 0;

    int r = thread_start(NULL, THREAD_WORKER, worker_thread, w);
    w->n_threads += r >= 0;
    return w->n_threads > 0 ? 0 : r;
}

int worker_new(sd_event *event, unsigned threads_per_user, Worker **ret) {
    Worker *w = calloc(1, sizeof(Worker));

    if (!w)
        return -ENOMEM;
    pthread_mutex_init(&w->lock, NULL);
    pthread_cond_init(&w->wake, NULL);
    w->threads_per_user = threads_per_user;
    w->event_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);

    int r = w->event_fd < 0 ? negative_errno()
                            : sd_event_add_io(event, &w->source, w->event_fd, EPOLLIN, on_finished, w);
    if (r >= 0 && commit_is_strict) { /* later, the commit limit may leave no room for a stack */
        pthread_mutex_lock(&w->lock);
        r = provide_thread(w);
        pthread_mutex_unlock(&w->lock);
    }
    if (r < 0) {
        worker_free(w);
        return r;
    }
    sigaction(SIGNAL_INTERRUPT, &(struct sigaction){ .sa_handler = on_interrupt }, NULL);
    *ret = w;
    return 0;
}

/* Returns whether all threads have ended. */
static bool interrupt_threads(Worker *w) {
    pthread_mutex_lock(&w->lock);
    w->stopping = true;
    pthread_cond_broadcast(&w->wake);
    for (const Job *job = w->running; job; job = job->next)
        if (!job->function)
            pthread_kill(job->thread, SIGNAL_INTERRUPT);

    bool ended = w->n_threads == 0;
    pthread_mutex_unlock(&w->lock);
    return ended;
}

Worker *worker_free(Worker *w) {
    usec_t deadline = now_usec() + USEC_PER_SEC;
    bool ended;

    if (!w)
        return NULL;

    /* The signal is repeated, since one that comes just before a system call interrupts nothing. */
    while (!(ended = interrupt_threads(w)) && now_usec() < deadline)
        usleep(1000);

    pthread_mutex_lock(&w->lock);
    for (Job *job; (job = oldest_untaken(w)); queue_push(&w->finished, job))
        LIST_REMOVE(w->running, job);
    Queue waiting = { TAKE_PTR(w->waiting.first) };
    pthread_mutex_unlock(&w->lock);

    complete_jobs(w, &w->finished);
    complete_jobs(w, &waiting);
    sd_event_source_disable_unref(w->source);
    if (ended) {
        safe_close(w->event_fd);
        free(w);
    }
    return NULL;
}

int worker_submit_for(Worker *w, uid_t user, WorkFunction function, WorkDone done, void *userdata) {
    _cleanup_free_ Job *job = malloc(sizeof(Job));
    int r = 0;

    if (!job)
        return -ENOMEM;
    *job =
        (Job){ .user = user, .function = function, .done = done, .userdata = userdata, .result = -ECANCELED };

    pthread_mutex_lock(&w->lock);
    if (w->stopping)
        r = -ECANCELED;
    else if (!may_run(w, user))
        queue_push(&w->waiting, TAKE_PTR(job));
    else if ((r = provide_thread(w)) >= 0) {
        admit(w, TAKE_PTR(job));
        pthread_cond_signal(&w->wake);
    }
    pthread_mutex_unlock(&w->lock);
    return r;
}
