#include "cli/shell/tokens.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

enum {
    TOKENS_MAX = 100 * 1000
};

/* The key's bytes follow it. */
typedef struct kept_token {
    mcl_bytes key;
    mcl_cas_token token;
} kept_token;

static int compare(const void *first, const void *second)
{
    mcl_bytes a = ((const kept_token *)first)->key, b = ((const kept_token *)second)->key;
    return a.size == b.size ? memcmp(a.data, b.data, a.size) : (a.size < b.size ? -1 : 1);
}

static kept_token *find(const cli_tokens *tokens, mcl_bytes key)
{
    kept_token **found = tfind(&(kept_token){.key = key}, &tokens->tree, compare);
    return found ? *found : NULL;
}

bool cli_tokens_keep(cli_tokens *tokens, mcl_bytes key, mcl_cas_token token)
{
    kept_token *kept = find(tokens, key);
    if (!kept) {
        if (tokens->count == TOKENS_MAX)
            cli_tokens_forget(tokens);
        kept = malloc(sizeof *kept + key.size);
        if (kept)
            kept->key = (mcl_bytes){memcpy(kept + 1, key.data, key.size), key.size};
        if (!kept || !tsearch(kept, &tokens->tree, compare)) {
            free(kept);
            return false;
        }
        tokens->count++;
    }
    kept->token = token;
    return true;
}

const mcl_cas_token *cli_tokens_find(const cli_tokens *tokens, mcl_bytes key)
{
    const kept_token *kept = find(tokens, key);
    return kept ? &kept->token : NULL;
}

void cli_tokens_forget(cli_tokens *tokens)
{
    while (tokens->tree) {
        kept_token *root = *(kept_token **)tokens->tree;
        tdelete(root, &tokens->tree, compare);
        free(root);
    }
    *tokens = (cli_tokens){0};
}
