/* The parsers of text and meta requests. Writing a request and reading it back must not change it,
 * and neither may encoding and decoding a key. */
#include "common/protocol/meta.h"
#include "common/protocol/text.h"
#include "tests/fuzz/fuzz.h"

static void check_key(mcl_bytes key)
{
    char encoded[MCL_BASE64_SIZE(MCL_KEY_MAX)], decoded[sizeof encoded];
    REQUIRE(mcl_base64_decode(key, decoded) <= key.size);
    mcl_bytes text = {encoded, (size_t)(mcl_put_base64(encoded, key) - encoded)};
    REQUIRE(mcl_bytes_equal((mcl_bytes){decoded, mcl_base64_decode(text, decoded)}, key));
}

static void check_flags(mcl_bytes text)
{
    mcl_meta_flags flags;
    if (mcl_meta_parse_flags(text, &flags) != NULL)
        return;
    for (const char *letter = flags.order; *letter; letter++)
        REQUIRE(mcl_meta_has(&flags, *letter) && memchr(text.data, *letter, text.size));
    REQUIRE((size_t)__builtin_popcountll(flags.present) == strlen(flags.order));
}

static void check_round_trip(const mcl_text_request *request)
{
    mcl_buffer wire = {0};
    mcl_text_write_request(&wire, request, MCL_LITERAL("abc"));
    mcl_bytes input = mcl_buffer_bytes(&wire);
    mcl_text_request again;
    REQUIRE(mcl_text_parse_request(&input, &again) == MCL_PARSE_DONE);
    REQUIRE(mcl_bytes_is(input, mcl_verb_has_value(again.verb) ? "abc\r\n" : ""));
    REQUIRE(again.verb == request->verb && again.noreply == request->noreply);
    REQUIRE(mcl_bytes_equal(again.key, request->key) && mcl_bytes_equal(again.rest, request->rest));
    REQUIRE(again.flags == request->flags && again.exptime == request->exptime);
    REQUIRE(again.cas == request->cas);
    mcl_buffer_free(&wire);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    mcl_bytes input = {(const char *)data, size};
    for (;;) {
        size_t before = input.size;
        mcl_text_request request;
        mcl_parse parsed = mcl_text_parse_request(&input, &request);
        REQUIRE((parsed == MCL_PARSE_MORE) == (input.size == before));
        if (parsed == MCL_PARSE_MORE)
            return 0;
        REQUIRE((parsed == MCL_PARSE_BAD) == (request.error != NULL));
        if (parsed == MCL_PARSE_BAD)
            continue;
        check_round_trip(&request);
        if (request.verb >= MCL_VERB_MG) {
            check_flags(request.rest);
            check_key(request.key);
        }
    }
}
