#include "client/interruption.h"

#include <signal.h>
#include <stdatomic.h>
#include <stddef.h>

static atomic_bool noted;

static void note(int signal_number)
{
    (void)signal_number;
    noted = true;
}

void interruption_catch(void)
{
    struct sigaction action = {.sa_handler = note, .sa_flags = SA_RESTART | SA_RESETHAND};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

bool interruption_noted(void)
{
    return noted;
}
