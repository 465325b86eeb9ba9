# One address in front of the three nodes of docker-compose.yml.
cache:
  listen: 0.0.0.0:11211
  hash: fnv1a_64
  distribution: ketama
  timeout: 1000
  auto_eject_hosts: true
  server_failure_limit: 2
  server_retry_timeout: 5000
  servers:
    - node0:11211:1 node0
    - node1:11211:1 node1
    - node2:11211:1 node2
