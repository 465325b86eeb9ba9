#include "common/os/signals.h"

int mcl_os_wait_for_signal(const sigset_t *blocked, bool *from_keyboard)
{
    siginfo_t info;
    int number = sigwaitinfo(blocked, &info);
    *from_keyboard = (number == SIGINT || number == SIGQUIT) && info.si_code == SI_KERNEL;
    return number;
}
