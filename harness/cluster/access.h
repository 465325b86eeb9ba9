/* How clients get at a cluster that is set up like production: TLS, and ElastiCache's discovery.
 * Logins need nothing here, as each node checks them. */
#ifndef MCL_HARNESS_CLUSTER_ACCESS_H
#define MCL_HARNESS_CLUSTER_ACCESS_H

#include "harness/cluster/cluster.h"

/* Makes the cluster's certificate authority and writes its certificate to `ca_path`, unless that
 * has been done. Fails with MCL_UNSUPPORTED, MCL_NO_MEMORY or MCL_SYSTEM_ERROR. */
mcl_status mcl_access_make_authority(mcl_cluster *cluster, mcl_error *error);

/* Removes the file too. No connection may be open. */
void mcl_access_free_authority(mcl_cluster *cluster);

/* For mcl_network's `describe_nodes`. */
void mcl_access_describe_nodes(const mcl_relay *relay, mcl_buffer *out);

#endif
