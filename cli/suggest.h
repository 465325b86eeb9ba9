/* Finds the word that a mistyped one was meant to be.
 *
 *     cli_suggestion nearest = {.typed = word};
 *     for (each known word) cli_suggest_consider(&nearest, known);
 *     printf("no command named '%s'%s", word, nearest.text); */
#ifndef MCL_CLI_SUGGEST_H
#define MCL_CLI_SUGGEST_H

#include <stddef.h>

typedef struct cli_suggestion {
    const char *typed;
    size_t distance;
    char text[80]; /* "; did you mean 'WORD'?", or "" if none is near */
} cli_suggestion;

void cli_suggest_consider(cli_suggestion *nearest, const char *known);

#endif
