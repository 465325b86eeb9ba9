/* Nobody renewed the node's certificate. A connection that is already open goes on working, so an
 * application may notice only when it next connects. */
#include "harness/faults/fault.h"

const mcl_fault_type mcl_expired_certificate_fault = {
    .name = "expired-certificate",
    .summary = "with TLS: a new connection is shown a certificate that has expired",
};
