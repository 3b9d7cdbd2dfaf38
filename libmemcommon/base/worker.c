#include "base/worker.h"

#include <sys/eventfd.h>

#include "base/thread.h"

#define THREADS_MAX 8

typedef struct Job {
    struct Job *next;
    WorkFunction function;
    WorkDone done;
    void *userdata;
    int result;
} Job;

typedef struct Queue {
    Job *first, *last;
    size_t n;
} Queue;

struct Worker {
    pthread_mutex_t lock;
    pthread_cond_t wake;
    Queue waiting, finished;
    pthread_t threads[THREADS_MAX];
    unsigned n_threads, max_threads, n_running;
    bool stopping;
    int event_fd;
    sd_event_source *source;
};

static void queue_push(Queue *queue, Job *job) {
    job->next = NULL;
    *(queue->first ? &queue->last->next : &queue->first) = job;
    queue->last = job;
    queue->n++;
}

static Job *queue_pop(Queue *queue) {
    Job *job = queue->first;

    if (job) {
        queue->first = job->next;
        queue->n--;
    }
    return job;
}

static void *worker_thread(void *userdata) {
    Worker *w = userdata;

    pthread_mutex_lock(&w->lock);
    while (!w->stopping) {
        Job *job = queue_pop(&w->waiting);
        if (!job) {
            pthread_cond_wait(&w->wake, &w->lock);
            continue;
        }
        w->n_running++;
        pthread_mutex_unlock(&w->lock);
        job->result = job->function(job->userdata);
        pthread_mutex_lock(&w->lock);
        w->n_running--;
        queue_push(&w->finished, job);
        eventfd_write(w->event_fd, 1);
    }
    pthread_mutex_unlock(&w->lock);
    return NULL;
}

static void complete_jobs(Worker *w, Queue *queue) {
    pthread_mutex_lock(&w->lock);
    Queue jobs = *queue;
    *queue = (Queue){ 0 };
    pthread_mutex_unlock(&w->lock);

    for (Job *job; (job = queue_pop(&jobs)); free(job))
        job->done(job->result, job->userdata);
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

int worker_new(sd_event *event, unsigned max_threads, Worker **ret) {
    Worker *w = calloc(1, sizeof(Worker));

    if (!w)
        return -ENOMEM;
    pthread_mutex_init(&w->lock, NULL);
    pthread_cond_init(&w->wake, NULL);
    w->max_threads = CLAMP(max_threads, 1U, (unsigned) THREADS_MAX);
    w->event_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);

    int r = w->event_fd < 0 ? negative_errno()
                            : sd_event_add_io(event, &w->source, w->event_fd, EPOLLIN, on_finished, w);
    if (r < 0) {
        worker_free(w);
        return r;
    }
    sigaction(SIGNAL_INTERRUPT, &(struct sigaction){ .sa_handler = on_interrupt }, NULL);
    *ret = w;
    return 0;
}

/* The signal is repeated, since one that comes just before a system call interrupts nothing. */
static bool interrupt_and_join(pthread_t thread, usec_t deadline) {
    while (pthread_tryjoin_np(thread, NULL) != 0) {
        if (now_usec() > deadline)
            return false;
        pthread_kill(thread, SIGNAL_INTERRUPT);
        usleep(1000);
    }
    return true;
}

Worker *worker_free(Worker *w) {
    usec_t deadline = now_usec() + USEC_PER_SEC;
    bool joined = true;

    if (!w)
        return NULL;

    pthread_mutex_lock(&w->lock);
    w->stopping = true;
    pthread_cond_broadcast(&w->wake);
    pthread_mutex_unlock(&w->lock);
    for (unsigned i = 0; i < w->n_threads; i++)
        joined = interrupt_and_join(w->threads[i], deadline) && joined;

    complete_jobs(w, &w->finished);
    complete_jobs(w, &w->waiting);
    sd_event_source_disable_unref(w->source);
    if (joined) {
        safe_close(w->event_fd);
        free(w);
    }
    return NULL;
}

int worker_submit(Worker *w, WorkFunction function, WorkDone done, void *userdata) {
    _cleanup_free_ Job *job = malloc(sizeof(Job));
    int r = 0;

    if (!job)
        return -ENOMEM;
    *job = (Job){ .function = function, .done = done, .userdata = userdata, .result = -ECANCELED };

    pthread_mutex_lock(&w->lock);
    if (w->stopping)
        r = -ECANCELED;
    else if (w->n_running + w->waiting.n >= w->n_threads && w->n_threads < w->max_threads) {
        r = thread_start(&w->threads[w->n_threads], THREAD_WORKER, worker_thread, w);
        w->n_threads += r >= 0;
        if (w->n_threads > 0)
            r = 0;
    }
    if (r >= 0) {
        queue_push(&w->waiting, TAKE_PTR(job));
        pthread_cond_signal(&w->wake);
    }
    pthread_mutex_unlock(&w->lock);
    return r;
}
