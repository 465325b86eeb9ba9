/* The password was changed on the node and not in the application. A client that has logged in
 * stays so. */
#include "harness/faults/fault.h"

const mcl_fault_type mcl_refused_login_fault = {
    .name = "refused-login",
    .summary = "with a login: the right password is refused",
};
