/* The reader of exported histories. Whatever it accepts can be checked, asked about and exported
 * again, and that export must be accepted too. */
#include "common/buffer.h"
#include "control/history_file.h"
#include "tests/fuzz/fuzz.h"

static bool collect(void *buffer, const char *data, size_t size)
{
    mcl_buffer_append(buffer, (mcl_bytes){data, size});
    return true;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    mcl_history *history;
    mcl_error error = {""};
    if (control_history_parse((mcl_bytes){(const char *)data, size}, &history, &error) != MCL_OK) {
        REQUIRE(!history && error.message[0]);
        return 0;
    }
    mcl_report *report;
    REQUIRE(mcl_history_check(history, &report, NULL) == MCL_OK);
    mcl_report_free(report);
    mcl_story *story;
    REQUIRE(mcl_history_why(history, MCL_LITERAL("k"), &story, NULL) == MCL_OK);
    mcl_story_free(story);

    mcl_buffer saved = {0};
    REQUIRE(mcl_history_export(history, collect, &saved, NULL) == MCL_OK);
    mcl_history_destroy(history);
    REQUIRE(control_history_parse(mcl_buffer_bytes(&saved), &history, NULL) == MCL_OK);
    mcl_history_destroy(history);
    mcl_buffer_free(&saved);
    return 0;
}
