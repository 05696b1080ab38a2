#include "daemon/analyst.h"

#include <sys/resource.h>
#include <unistd.h>

#include "lib/base/mem.h"
#include "lib/base/thread.h"

/* Behind the threads that carry frames and messages. */
enum { NICENESS = 10 };

struct analyst {
    pthread_t thread;
    void (*work)(void *context, json_t *job);
    void *context;
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    json_t *jobs;
    int64_t done;
    bool stopping;
};

static void *analyst_run(void *argument)
{
    struct analyst *analyst = argument;
    setpriority(PRIO_PROCESS, (id_t)gettid(), NICENESS);
    pthread_mutex_lock(&analyst->mutex);
    while (json_array_size(analyst->jobs) || !analyst->stopping) {
        json_t *job = json_array_get(analyst->jobs, 0);
        if (!job) {
            pthread_cond_wait(&analyst->changed, &analyst->mutex);
            continue;
        }
        pthread_mutex_unlock(&analyst->mutex);
        analyst->work(analyst->context, job);
        pthread_mutex_lock(&analyst->mutex);
        json_array_remove(analyst->jobs, 0);
        analyst->done++;
        pthread_cond_broadcast(&analyst->changed);
    }
    pthread_mutex_unlock(&analyst->mutex);
    return NULL;
}

struct analyst *analyst_start(const char *name, void (*work)(void *context, json_t *job),
                              void *context)
{
    struct analyst *analyst = mem_alloc(1, sizeof *analyst);
    *analyst = (struct analyst){.work = work, .context = context, .jobs = json_array()};
    pthread_mutex_init(&analyst->mutex, NULL);
    pthread_cond_init(&analyst->changed, NULL);
    thread_start(&analyst->thread, analyst_run, analyst);
    pthread_setname_np(analyst->thread, name);
    return analyst;
}

void analyst_stop(struct analyst *analyst)
{
    pthread_mutex_lock(&analyst->mutex);
    analyst->stopping = true;
    pthread_cond_broadcast(&analyst->changed);
    pthread_mutex_unlock(&analyst->mutex);
    pthread_join(analyst->thread, NULL);
    pthread_mutex_destroy(&analyst->mutex);
    pthread_cond_destroy(&analyst->changed);
    json_decref(analyst->jobs);
    free(analyst);
}

void analyst_give(struct analyst *analyst, json_t *job)
{
    pthread_mutex_lock(&analyst->mutex);
    json_array_append_new(analyst->jobs, job);
    pthread_cond_broadcast(&analyst->changed);
    pthread_mutex_unlock(&analyst->mutex);
}

void analyst_await(struct analyst *analyst, int64_t count)
{
    pthread_mutex_lock(&analyst->mutex);
    while (analyst->done < count)
        pthread_cond_wait(&analyst->changed, &analyst->mutex);
    pthread_mutex_unlock(&analyst->mutex);
}
