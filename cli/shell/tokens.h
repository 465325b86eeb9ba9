/* The token of each key's last `gets`, kept for the shell's `cas`. */
#ifndef MCL_CLI_SHELL_TOKENS_H
#define MCL_CLI_SHELL_TOKENS_H

#include <mclab/client.h>

/* Zeroed, it is empty. */
typedef struct cli_tokens {
    void *tree;
    size_t count;
} cli_tokens;

/* Copies the key. After 100,000 keys, it forgets them all first. False if there is no memory. */
bool cli_tokens_keep(cli_tokens *tokens, mcl_bytes key, mcl_cas_token token);

/* NULL if none was kept. */
const mcl_cas_token *cli_tokens_find(const cli_tokens *tokens, mcl_bytes key);

void cli_tokens_forget(cli_tokens *tokens);

#endif
