/*
 * Preloaded into gclampd. While a thread has the name in SPY_THREAD, it counts that thread's
 * allocations and locks, and a seccomp filter kills the process at any system call other than the
 * timed wait. The counts go to the file SPY_REPORT.
 */
#include <dlfcn.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

static __thread __attribute__((tls_model("initial-exec"))) int watched;
static atomic_long spells, allocations, locks, waits;

/* glibc's own allocator, which dlsym cannot be asked for since it allocates. */
void *real_malloc(size_t) __asm__("__libc_malloc");
void *real_calloc(size_t, size_t) __asm__("__libc_calloc");
void *real_realloc(void *, size_t) __asm__("__libc_realloc");
void *real_memalign(size_t, size_t) __asm__("__libc_memalign");
void real_free(void *) __asm__("__libc_free");

void *malloc(size_t size)
{
    allocations += watched;
    return real_malloc(size);
}

void *calloc(size_t nmemb, size_t size)
{
    allocations += watched;
    return real_calloc(nmemb, size);
}

void *realloc(void *ptr, size_t size)
{
    allocations += watched;
    return real_realloc(ptr, size);
}

void *aligned_alloc(size_t alignment, size_t size)
{
    allocations += watched;
    return real_memalign(alignment, size);
}

void free(void *ptr)
{
    allocations += watched;
    real_free(ptr);
}

#define COUNT_LOCK(function, type, lock)                                     \
    int function(__typeof__(type) *(lock))                                   \
    {                                                                        \
        static int (*_Atomic real)(__typeof__(type) *);                      \
        locks += watched;                                                    \
        if (!real)                                                           \
            real = (int (*)(__typeof__(type) *))dlsym(RTLD_NEXT, #function); \
        return real(lock);                                                   \
    }

COUNT_LOCK(pthread_mutex_lock, pthread_mutex_t, mutex)
COUNT_LOCK(pthread_mutex_trylock, pthread_mutex_t, mutex)
COUNT_LOCK(pthread_rwlock_rdlock, pthread_rwlock_t, rwlock)
COUNT_LOCK(pthread_rwlock_wrlock, pthread_rwlock_t, rwlock)
COUNT_LOCK(pthread_spin_lock, pthread_spinlock_t, lock)
COUNT_LOCK(sem_wait, sem_t, sem)

int clock_nanosleep(clockid_t clock_id, int flags, const struct timespec *req, struct timespec *rem)
{
    waits += watched;
    return syscall(SYS_clock_nanosleep, clock_id, flags, req, rem) != 0;
}

#define ALLOW(call) \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)

/* A filter cannot be lifted, so what a thread needs in order to end is allowed as well. */
static void forbid_system_calls(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        ALLOW(SYS_clock_nanosleep),
        ALLOW(SYS_clock_gettime),
        ALLOW(SYS_rt_sigprocmask),
        ALLOW(SYS_madvise),
        ALLOW(SYS_exit),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
    };
    struct sock_fprog program = {sizeof rules / sizeof *rules, rules};
    if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) ||
        prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program))
        abort();
}

int pthread_setname_np(pthread_t target_thread, const char *name)
{
    if (!pthread_equal(target_thread, pthread_self()))
        return 0;
    const char *wanted = getenv("SPY_THREAD");
    watched = wanted && !strcmp(name, wanted);
    spells += watched;
    if (watched && getenv("SPY_SYSTEM_CALLS"))
        forbid_system_calls();
    return 0;
}

__attribute__((destructor)) static void report(void)
{
    const char *path = getenv("SPY_REPORT");
    FILE *file = spells && path ? fopen(path, "w") : NULL;
    if (file) {
        fprintf(file, "%ld %ld %ld\n", allocations, locks, waits);
        fclose(file);
    }
}
