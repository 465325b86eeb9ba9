#include "control/verdicts.h"

#include "common/error.h"
#include "control/json.h"

/* Appends the JSON object `json`, with `text` as one more member. */
static mcl_status join(mcl_buffer *body, const char *json, const char *text, mcl_error *error)
{
    json_t *string = control_json_text(mcl_bytes_of(text));
    mcl_buffer_append(body, (mcl_bytes){json, (size_t)(strrchr(json, '}') - json)});
    mcl_buffer_append(body, MCL_LITERAL(",\"text\":"));
    control_json_write(body, string);
    mcl_buffer_append(body, MCL_LITERAL("}\n"));
    json_decref(string);
    return body->failed ? mcl_fail(error, MCL_NO_MEMORY, "out of memory") : MCL_OK;
}

mcl_status control_answer_check(mcl_history *history, mcl_buffer *body, mcl_error *error)
{
    mcl_report *report;
    mcl_status status = mcl_history_check(history, &report, error);
    if (status == MCL_OK)
        status = join(body, report->json, report->text, error);
    mcl_report_free(report);
    return status;
}

mcl_status control_answer_why(mcl_history *history, mcl_bytes key, mcl_buffer *body,
                              mcl_error *error)
{
    mcl_story *story;
    mcl_status status = mcl_history_why(history, key, &story, error);
    if (status == MCL_OK)
        status = join(body, story->json, story->text, error);
    mcl_story_free(story);
    return status;
}
