/* Stands in for libFuzzer in an ordinary build: runs a target on each file that is named. */
#include "common/buffer.h"
#include "tests/fuzz/fuzz.h"

static void replay(const char *path)
{
    printf("%s\n", path);
    fflush(stdout);
    FILE *file = fopen(path, "rb");
    REQUIRE(file);
    mcl_buffer content = {0};
    char block[4096];
    for (size_t size; (size = fread(block, 1, sizeof block, file)) > 0;)
        mcl_buffer_append(&content, (mcl_bytes){block, size});
    REQUIRE(!ferror(file) && !content.failed);
    fclose(file);

    char *input = exact_copy(mcl_buffer_bytes(&content));
    LLVMFuzzerTestOneInput((const uint8_t *)input, mcl_buffer_size(&content));
    free(input);
    mcl_buffer_free(&content);
}

int main(int argc, char **argv)
{
    if (argc < 2) {
        fprintf(stderr, "usage: %s FILE...\n", argv[0]);
        return 2;
    }
    for (int i = 1; i < argc; i++)
        replay(argv[i]);
    return 0;
}
