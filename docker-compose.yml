# docker compose up                       three nodes on 127.0.0.1:11211, 11212 and 11213
# docker compose --profile proxy up       and twemproxy in front of them, on 127.0.0.1:22121
# docker compose up harness               a cluster to break, on 127.0.0.1:21211 to 21213, and its
#                                         dashboard at http://127.0.0.1:11200 (profile `harness`)

x-build: &build
  context: .
  target: mclab
  args:
    BASE_IMAGE: ${MCLAB_BASE_IMAGE:-debian:bookworm-slim}

x-service: &service
  image: mclab
  build: *build
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges"]
  ulimits:
    nofile: 4096
    nproc: 4096
  healthcheck:
    test: [CMD, /opt/mclab/healthcheck.bash]
    interval: 5s
    timeout: 3s
    retries: 3

x-node: &node
  <<: *service
  command: [mclabd, -l, 0.0.0.0, -m, "${MCLAB_MEMORY_MB:-64}"]

services:
  node0:
    <<: *node
    ports: ["127.0.0.1:11211:11211"]
  node1:
    <<: *node
    ports: ["127.0.0.1:11212:11211"]
  node2:
    <<: *node
    ports: ["127.0.0.1:11213:11211"]

  twemproxy:
    <<: *service
    profiles: [proxy]
    image: mclab-twemproxy
    build:
      <<: *build
      target: twemproxy
    ports: ["127.0.0.1:22121:11211"]
    depends_on:
      node0: {condition: service_healthy}
      node1: {condition: service_healthy}
      node2: {condition: service_healthy}

  harness:
    <<: *service
    profiles: [harness]
    command: [mclab, up, --listen, 0.0.0.0, --port, "21211", --control, "11200"]
    ports:
      - "127.0.0.1:21211-21213:21211-21213"
      - "127.0.0.1:11200:11200"
    healthcheck:
      test: [CMD, mclab, ctl, status]
      interval: 5s
      timeout: 3s
      retries: 3
