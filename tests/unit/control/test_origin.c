#include "control/origin.h"
#include "tests/unit/unit.h"

static void hosts_are_judged_by_their_whole_name(void **state)
{
    (void)state;
    static const struct {
        const char *host;
        bool on_loopback, elsewhere; /* allowed when listening there */
    } cases[] = {
        {"localhost", true, true},
        {"LocalHost:8080", true, true},
        {"127.0.0.1:11200", true, true},
        {"127.8.9.10", true, true},
        {"[::1]:11200", true, true},
        {"lab:11200", true, true},
        {"cache.test", true, true},
        {"192.0.2.1:11200", false, true},
        {"[2001:db8::1]", false, true},
        {"", false, false},
        {":11200", false, false},
        {"la", false, false},
        {"lab, cache.test", false, false},
        {"localhost.other.example", false, false},
        {"127.0.0.1.other.example", false, false},
        {"localhost:80@other.example", false, false},
        {"[::1", false, false},
        {"[::1].other.example", false, false},
    };
    for (size_t i = 0; i < MCL_COUNT(cases); i++) {
        control_host_policy loopback = {false, "lab, cache.test"},
                            anywhere = {true, loopback.names};
        if (control_host_allowed(&loopback, cases[i].host) != cases[i].on_loopback ||
            control_host_allowed(&anywhere, cases[i].host) != cases[i].elsewhere)
            fail_msg("'%s' is misjudged", cases[i].host);
    }
}

static void an_origin_must_have_the_scheme_name_and_port(void **state)
{
    (void)state;
    assert_true(control_same_origin("http://localhost:80", "localhost:80"));
    assert_false(control_same_origin("http://localhost:8080", "localhost:80"));
    assert_false(control_same_origin("https://localhost:80", "localhost:80"));
    assert_false(control_same_origin("null", "localhost:80"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(hosts_are_judged_by_their_whole_name),
        cmocka_unit_test(an_origin_must_have_the_scheme_name_and_port),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
