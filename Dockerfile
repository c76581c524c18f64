# Builds the Debian package, and installs it in a clean base. See docs/deployment.md.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS tools
WORKDIR /src
COPY run .
RUN ./run install build package && apt-get clean

# No processor is named here: the program chooses its SIMD code when it starts.
FROM tools AS build
ARG CMAKE_BUILD_PARALLEL_LEVEL
COPY . .
RUN ./run package && mv build/pelorus_*.deb /pelorus.deb

FROM ${BASE}
# The certificates are for NATS over TLS.
RUN --mount=type=bind,from=build,source=/pelorus.deb,target=/tmp/pelorus.deb \
    apt-get update -qq \
    && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends \
       /tmp/pelorus.deb ca-certificates \
    && apt-get clean && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --no-create-home --shell /usr/sbin/nologin pelorus
# A slim base has dpkg leave out what packages put here.
COPY NOTICE /usr/share/doc/pelorus/
USER 10001:10001
ENV PELORUS_BIND=0.0.0.0
# Samples in, results out, HTTP.
EXPOSE 7400 7401 7402
HEALTHCHECK --interval=15s --timeout=5s --start-period=5s CMD ["pelorus", "health"]
ENTRYPOINT ["pelorus"]
CMD ["serve"]
