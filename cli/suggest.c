#include "cli/suggest.h"

#include <ctype.h>
#include <stdio.h>

#include "common/bytes.h"

enum {
    WORD_MAX = 40
};

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* How many letters must be added, dropped, changed or swapped with their neighbour. */
static size_t edit_distance(mcl_bytes a, mcl_bytes b)
{
    size_t cost[WORD_MAX + 1][WORD_MAX + 1];
    for (size_t i = 0; i <= a.size; i++) {
        for (size_t j = 0; j <= b.size; j++) {
            size_t best = i + j;
            if (i > 0 && j > 0) {
                best = cost[i - 1][j - 1] + !same_letter(a.data[i - 1], b.data[j - 1]);
                best = MCL_MIN(best, MCL_MIN(cost[i - 1][j], cost[i][j - 1]) + 1);
            }
            if (i > 1 && j > 1 && same_letter(a.data[i - 1], b.data[j - 2]) &&
                same_letter(a.data[i - 2], b.data[j - 1]))
                best = MCL_MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    }
    return cost[a.size][b.size];
}

static mcl_bytes without_dashes(const char *word)
{
    word += strspn(word, "-");
    return (mcl_bytes){word, strcspn(word, "=")};
}

void cli_suggest_consider(cli_suggestion *nearest, const char *known)
{
    mcl_bytes typed = without_dashes(nearest->typed), word = without_dashes(known);
    if (typed.size > WORD_MAX || word.size > WORD_MAX)
        return;
    size_t distance = edit_distance(typed, word);
    bool near = 3 * distance <= MCL_MAX(typed.size, word.size) ||
                (typed.size >= 3 && mcl_bytes_start_with(word, typed));
    if (near && (!nearest->text[0] || distance < nearest->distance)) {
        nearest->distance = distance;
        snprintf(nearest->text, sizeof nearest->text, "; did you mean '%s'?", known);
    }
}
