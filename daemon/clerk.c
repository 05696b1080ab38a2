#include "daemon/clerk.h"

#include <stdbool.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

#include "lib/base/mem.h"
#include "lib/base/thread.h"

/* Behind the threads that carry frames and messages. */
enum { NICENESS = 10 };

struct clerk {
    pthread_t thread;
    void (*work)(void *context, void *job);
    void *context;
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    void **jobs;
    size_t count, capacity;
    int64_t done;
    bool stopping;
};

static void *clerk_run(void *argument)
{
    struct clerk *clerk = argument;
    setpriority(PRIO_PROCESS, (id_t)gettid(), NICENESS);
    pthread_mutex_lock(&clerk->mutex);
    while (clerk->count || !clerk->stopping) {
        if (!clerk->count) {
            pthread_cond_wait(&clerk->changed, &clerk->mutex);
            continue;
        }
        void *job = clerk->jobs[0];
        memmove(clerk->jobs, clerk->jobs + 1, --clerk->count * sizeof job);
        pthread_mutex_unlock(&clerk->mutex);
        clerk->work(clerk->context, job);
        pthread_mutex_lock(&clerk->mutex);
        clerk->done++;
        pthread_cond_broadcast(&clerk->changed);
    }
    pthread_mutex_unlock(&clerk->mutex);
    return NULL;
}

struct clerk *clerk_start(const char *name, void (*work)(void *context, void *job), void *context)
{
    struct clerk *clerk = mem_alloc(1, sizeof *clerk);
    *clerk = (struct clerk){.work = work, .context = context};
    pthread_mutex_init(&clerk->mutex, NULL);
    pthread_cond_init(&clerk->changed, NULL);
    thread_start(&clerk->thread, clerk_run, clerk);
    pthread_setname_np(clerk->thread, name);
    return clerk;
}

void clerk_stop(struct clerk *clerk)
{
    pthread_mutex_lock(&clerk->mutex);
    clerk->stopping = true;
    pthread_cond_broadcast(&clerk->changed);
    pthread_mutex_unlock(&clerk->mutex);
    pthread_join(clerk->thread, NULL);
    pthread_mutex_destroy(&clerk->mutex);
    pthread_cond_destroy(&clerk->changed);
    free(clerk->jobs);
    free(clerk);
}

void clerk_give(struct clerk *clerk, void *job)
{
    pthread_mutex_lock(&clerk->mutex);
    clerk->jobs = mem_reserve(clerk->jobs, &clerk->capacity, clerk->count + 1, sizeof job);
    clerk->jobs[clerk->count++] = job;
    pthread_cond_broadcast(&clerk->changed);
    pthread_mutex_unlock(&clerk->mutex);
}

void clerk_await(struct clerk *clerk, int64_t count)
{
    pthread_mutex_lock(&clerk->mutex);
    while (clerk->done < count)
        pthread_cond_wait(&clerk->changed, &clerk->mutex);
    pthread_mutex_unlock(&clerk->mutex);
}
