#include "cli/environment.h"

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

extern char **environ;

static size_t count_entries(const char *const *list)
{
    size_t count = 0;
    while (list && list[count])
        count++;
    return count;
}

/* Adds `start` and `rest` as one entry, unless there is one of that name. False if memory ran
 * out. */
static bool add(char **environment, const char *start, const char *rest)
{
    size_t name_size = strcspn(start, "=") + 1, size = strlen(start) + strlen(rest) + 1;
    for (; *environment; environment++) {
        if (strncmp(*environment, start, name_size) == 0)
            return true;
    }
    *environment = malloc(size);
    return *environment && snprintf(*environment, size, "%s%s", start, rest) >= 0;
}

char **cli_environment_make(const char *servers, const char *control, const char *tls_ca,
                            const char *const *more)
{
    size_t more_count = count_entries(more), our_count = count_entries((const char **)environ);
    char **made = calloc(3 + more_count + our_count + 1, sizeof *made);
    bool whole =
        made && add(made, "MCLAB_SERVERS=", servers) && add(made, "MCLAB_CONTROL=", control);
    if (whole && tls_ca)
        whole = add(made, "MCLAB_TLS_CA=", tls_ca);
    for (size_t i = 0; whole && i < more_count; i++)
        whole = add(made, more[i], "");
    for (size_t i = 0; whole && i < our_count; i++)
        whole = add(made, environ[i], "");
    if (whole)
        return made;
    cli_environment_free(made);
    return NULL;
}

void cli_environment_free(char **environment)
{
    for (size_t i = 0; environment && environment[i]; i++)
        free(environment[i]);
    free(environment);
}
