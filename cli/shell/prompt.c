#include "cli/shell/prompt.h"

#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef MCL_HAVE_LIBEDIT
#include <editline/readline.h>

enum {
    HISTORY_LINES = 1000
};

void cli_prompt_prepare(void)
{
    setlocale(LC_CTYPE, "");
    using_history();
    stifle_history(HISTORY_LINES);
    rl_inhibit_completion = 1; /* of file names */
}

char *cli_prompt(const char *prompt)
{
    char *line = readline(prompt);
    if (line && *line)
        add_history(line);
    return line;
}

#else

void cli_prompt_prepare(void)
{
    puts("This build has no libedit, so the arrow keys do not work.");
}

char *cli_prompt(const char *prompt)
{
    fputs(prompt, stdout);
    fflush(stdout);
    char *line = NULL;
    size_t capacity = 0;
    if (getline(&line, &capacity, stdin) < 0) {
        free(line);
        return NULL;
    }
    line[strcspn(line, "\r\n")] = '\0';
    return line;
}

#endif
