/* Nothing says who sent a signal. The two that keys send are taken for the keyboard's while we are
 * the job that the terminal has in the foreground. */
#include "common/os/signals.h"

#include <fcntl.h>
#include <unistd.h>

static bool in_foreground(void)
{
    int terminal = open("/dev/tty", O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (terminal < 0)
        return false;
    bool ours = tcgetpgrp(terminal) == getpgrp();
    close(terminal);
    return ours;
}

int mcl_os_wait_for_signal(const sigset_t *blocked, bool *from_keyboard)
{
    int number;
    if (sigwait(blocked, &number) != 0)
        number = -1;
    *from_keyboard = (number == SIGINT || number == SIGQUIT) && in_foreground();
    return number;
}
