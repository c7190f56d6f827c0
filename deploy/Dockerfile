# From the root of the checkout: docker build --file deploy/Dockerfile --tag congruo:0.1.0 .

FROM rust:1.95-slim-bookworm AS rust

FROM python:3.11-bookworm AS build
COPY --from=rust /usr/local/cargo /usr/local/cargo
COPY --from=rust /usr/local/rustup /usr/local/rustup
ENV CARGO_HOME=/usr/local/cargo RUSTUP_HOME=/usr/local/rustup PATH=/usr/local/cargo/bin:$PATH
WORKDIR /checkout
COPY pyproject.toml constraints.txt MANIFEST.in README.md ./
COPY core core
COPY schemas schemas
COPY service service
# The kernel is optional to pip, so a failed build of it has to be caught here.
RUN python -m venv /opt/congruo \
    && /opt/congruo/bin/pip install --no-cache-dir --constraint constraints.txt ".[geo,registry]" \
    && /opt/congruo/bin/python -c "import congruo._kernel"

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --user-group --no-log-init --home-dir /var/lib/congruo congruo \
    && install --directory --owner congruo --group congruo /var/lib/congruo
COPY --from=build /opt/congruo /opt/congruo
ENV PATH=/opt/congruo/bin:$PATH CONGRUO_STATE_DIR=/var/lib/congruo/state CONGRUO_LOG_FORMAT=json
USER 10001:10001
WORKDIR /var/lib/congruo
VOLUME /var/lib/congruo
EXPOSE 8470
HEALTHCHECK --interval=15s --timeout=10s --start-period=30s \
    CMD ["python", "-c", "import http.client, os, sys; c = http.client.HTTPConnection('127.0.0.1', os.environ.get('CONGRUO_HTTP_PORT', 8470), 5); c.request('GET', '/healthz'); sys.exit(c.getresponse().status != 200)"]
ENTRYPOINT ["congruo"]
CMD ["worker"]
