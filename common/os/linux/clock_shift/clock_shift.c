/* A library that other programs preload. It adds one offset to every time that they read. The
 * kernel knows nothing of that, so it takes the offset from every deadline that they wait for.
 *
 * It is linked to no C library, and uses whichever the program has. Our functions take the C
 * library's names only at link time, as the headers of the various libraries disagree. */
#include "common/os/linux/clock_shift/clock_shift.h"

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#define REPLACE(type, name, parameters)                                                            \
    __attribute__((visibility("default"))) type shifted_##name parameters __asm__(#name);          \
    type shifted_##name parameters

/* The function that the program would have called without us. */
#define REAL(name)                                                                                 \
    __extension__({                                                                                \
        static void *_Atomic found;                                                                \
        (__typeof__(&shifted_##name))find_real(&found, #name);                                     \
    })

enum {
    NS_PER_S = 1000000000,
    ABSOLUTE = 1,           /* TIMER_ABSTIME and TFD_TIMER_ABSTIME */
    FUTEX_OPERATION = 0x7f, /* without the flags */
    FUTEX_WAIT_UNTIL = 9    /* FUTEX_WAIT_BITSET */
};

/* musl has no versions of symbols. */
__attribute__((weak)) void *find_version(void *, const char *, const char *) __asm__("dlvsym");

static void *find_real(void *_Atomic *known, const char *name)
{
    void *found = *known;
    if (found)
        return found;
    /* Asked by name alone, glibc before 2.36 gives a version that is for another kind of
     * condition. */
    if (find_version && strcmp(name, "pthread_cond_timedwait") == 0)
        found = find_version(RTLD_NEXT, name, "GLIBC_2.3.2");
    if (!found)
        found = dlsym(RTLD_NEXT, name);
    *known = found;
    return found;
}

/* The offset */

static const mcl_clock_shift *shift;

__attribute__((constructor)) static void map_offset(void)
{
    int errno_before = errno;
    Dl_info library;
    char path[4096] = "";
    if (dladdr(&shift, &library))
        snprintf(path, sizeof path, "%s" MCL_CLOCK_SHIFT_ENDING, library.dli_fname);
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd >= 0) {
        void *mapped = mmap(NULL, sizeof *shift, PROT_READ, MAP_SHARED, fd, 0);
        shift = mapped == MAP_FAILED ? NULL : mapped;
        close(fd);
    }
    errno = errno_before;
}

static struct timespec offset(void)
{
    int64_t ahead_ms = shift ? shift->ahead_ms : 0;
    return (struct timespec){(time_t)(ahead_ms / 1000), (long)(ahead_ms % 1000) * 1000000};
}

static bool is_shifted(clockid_t clock)
{
    return clock >= 0 && clock != CLOCK_PROCESS_CPUTIME_ID && clock != CLOCK_THREAD_CPUTIME_ID;
}

/* Writes the kernel's time for a program's deadline. One that is not valid stays as it is. */
static const struct timespec *unshift(const struct timespec *deadline, struct timespec *real)
{
    if (!deadline || deadline->tv_sec < 0 || deadline->tv_nsec < 0 || deadline->tv_nsec >= NS_PER_S)
        return deadline;
    struct timespec ahead = offset();
    long ns = deadline->tv_nsec - ahead.tv_nsec;
    *real =
        (struct timespec){deadline->tv_sec - ahead.tv_sec - (ns < 0), ns < 0 ? ns + NS_PER_S : ns};
    if (real->tv_sec < 0)
        *real = (struct timespec){0, 1}; /* long past; all zero would stop a timer */
    return real;
}

#define UNSHIFTED(deadline) unshift(deadline, &(struct timespec){0})

/* Reading the time */

REPLACE(int, clock_gettime, (clockid_t clock, struct timespec *now))
{
    int result = REAL(clock_gettime)(clock, now);
    if (result == 0 && is_shifted(clock)) {
        struct timespec ahead = offset();
        long ns = now->tv_nsec + ahead.tv_nsec;
        *now = (struct timespec){now->tv_sec + ahead.tv_sec + ns / NS_PER_S, ns % NS_PER_S};
    }
    return result;
}

REPLACE(int, gettimeofday, (struct timeval * now, void *zone))
{
    int result = REAL(gettimeofday)(now, zone);
    if (result == 0 && now) {
        struct timespec ahead = offset();
        long ns = (long)now->tv_usec * 1000 + ahead.tv_nsec;
        *now = (struct timeval){now->tv_sec + ahead.tv_sec + ns / NS_PER_S, ns % NS_PER_S / 1000};
    }
    return result;
}

REPLACE(int, timespec_get, (struct timespec * now, int base))
{
    return base == TIME_UTC && shifted_clock_gettime(CLOCK_REALTIME, now) == 0 ? base : 0;
}

REPLACE(time_t, time, (time_t * out))
{
    struct timespec now = {0};
    shifted_clock_gettime(CLOCK_REALTIME, &now);
    if (out)
        *out = now.tv_sec;
    return now.tv_sec;
}

/* Waiting for a deadline */

#define WAIT(name, parameters, ...)                                                                \
    REPLACE(int, name, parameters)                                                                 \
    {                                                                                              \
        return REAL(name)(__VA_ARGS__, UNSHIFTED(deadline));                                       \
    }

typedef const struct timespec *until;

/* clang-format off */
WAIT(sem_timedwait, (void *lock, until deadline), lock)
WAIT(mtx_timedlock, (void *lock, until deadline), lock)
WAIT(pthread_mutex_timedlock, (void *lock, until deadline), lock)
WAIT(pthread_rwlock_timedrdlock, (void *lock, until deadline), lock)
WAIT(pthread_rwlock_timedwrlock, (void *lock, until deadline), lock)
WAIT(sem_clockwait, (void *lock, clockid_t clock, until deadline), lock, clock)
WAIT(pthread_mutex_clocklock, (void *lock, clockid_t clock, until deadline), lock, clock)
WAIT(pthread_rwlock_clockrdlock, (void *lock, clockid_t clock, until deadline), lock, clock)
WAIT(pthread_rwlock_clockwrlock, (void *lock, clockid_t clock, until deadline), lock, clock)
WAIT(cnd_timedwait, (void *event, void *lock, until deadline), event, lock)
WAIT(pthread_cond_timedwait, (void *event, void *lock, until deadline), event, lock)
WAIT(pthread_cond_clockwait, (void *event, void *lock, clockid_t clock, until deadline),
     event, lock, clock)
WAIT(pthread_timedjoin_np, (void *thread, void **result, until deadline), thread, result)
/* clang-format on */

REPLACE(int, clock_nanosleep, (clockid_t clock, int flags, until time, struct timespec *left))
{
    bool is_deadline = flags & ABSOLUTE && is_shifted(clock);
    return REAL(clock_nanosleep)(clock, flags, is_deadline ? UNSHIFTED(time) : time, left);
}

REPLACE(int, timerfd_settime, (int fd, int flags, const struct itimerspec *timer, void *before))
{
    struct itimerspec real;
    if (timer && flags & ABSOLUTE && (timer->it_value.tv_sec || timer->it_value.tv_nsec)) {
        real = (struct itimerspec){timer->it_interval, *UNSHIFTED(&timer->it_value)};
        timer = &real;
    }
    return REAL(timerfd_settime)(fd, flags, timer, before);
}

/* The standard libraries of C++ and Rust wait on a futex themselves. */
REPLACE(long, syscall, (long number, ...))
{
    va_list list;
    va_start(list, number);
    long a = va_arg(list, long), b = va_arg(list, long), c = va_arg(list, long);
    until d = va_arg(list, until);
    long e = va_arg(list, long), f = va_arg(list, long);
    va_end(list);
    bool is_deadline = number == SYS_futex && (b & FUTEX_OPERATION) == FUTEX_WAIT_UNTIL;
    return REAL(syscall)(number, a, b, c, is_deadline ? UNSHIFTED(d) : d, e, f);
}
