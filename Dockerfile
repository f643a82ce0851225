# Any Debian-based image with Python 3.11 or later and venv will do.
ARG BASE_IMAGE=python:3.11-slim-bookworm

FROM ${BASE_IMAGE} AS build
ENV PIP_NO_CACHE_DIR=1 PIP_DISABLE_PIP_VERSION_CHECK=1
WORKDIR /source
COPY requirements.txt .
RUN python3 -m venv /opt/explorer && /opt/explorer/bin/pip install --quiet --no-deps -r requirements.txt
COPY . .
# The libraries' own tests, source maps and notebook widgets are never loaded by the server.
RUN /opt/explorer/bin/pip install --quiet --no-deps . \
    && /opt/explorer/bin/pip check \
    && /opt/explorer/bin/pip uninstall --quiet --yes pip \
    && cd /opt/explorer/lib/python3*/site-packages \
    && find numpy scipy -type d -name tests -prune -exec rm -r {} + \
    && find dash -name '*.js.map' -delete \
    && rm -rf plotly/labextension /opt/explorer/share

FROM ${BASE_IMAGE}
COPY --from=build /opt/explorer /opt/explorer
ENV PATH=/opt/explorer/bin:/usr/local/bin:/usr/bin:/bin \
    PYTHONDONTWRITEBYTECODE=1 \
    OPENBLAS_NUM_THREADS=1 \
    EXPLORER_HOST=0.0.0.0 \
    EXPLORER_PORT=8050
USER 10001:10001
EXPOSE 8050
HEALTHCHECK --interval=30s --timeout=5s --start-period=20s CMD ["python", "-m", "callbacks.hosting.health"]
CMD ["detection-explorer"]
