# mclabd and mclab in an image, or with `--target twemproxy`, the proxy of docker-compose.yml.

# Debian 12, or anything with its package names. Each stage installs what its image lacks.
ARG BASE_IMAGE=debian:bookworm-slim
ARG BUILD_IMAGE=${BASE_IMAGE}

FROM ${BUILD_IMAGE} AS build
WORKDIR /src
COPY packaging/packages.txt packaging/docker/need.bash ./
RUN ./need.bash $(sed -n 's/^build //p' packages.txt)
COPY . .
ARG BUILD_TYPE=RelWithDebInfo
RUN cmake -S . -B build -G Ninja -DCMAKE_BUILD_TYPE=${BUILD_TYPE} \
    && cmake --build build \
    && cmake --install build --strip --prefix /stage

FROM ${BASE_IMAGE} AS twemproxy
COPY packaging/docker/ /opt/mclab/
RUN /opt/mclab/need.bash nutcracker
USER 11211:11211
EXPOSE 11211
STOPSIGNAL SIGINT
CMD ["nutcracker", "--conf-file", "/opt/mclab/twemproxy.yml", "--stats-addr", "127.0.0.1", \
     "--output", "/dev/stderr"]

FROM ${BASE_IMAGE} AS mclab
COPY packaging/docker/ /opt/mclab/
RUN /opt/mclab/need.bash libuv1 libxxhash0 zlib1g libmd0 librhash0 libssl3 \
    libmicrohttpd12 libcurl4 libjansson4 libedit2
COPY --from=build /stage/bin/ /usr/local/bin/
USER 11211:11211
EXPOSE 11211
CMD ["mclabd", "-l", "0.0.0.0"]
