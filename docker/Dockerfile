# One image for the broker and every federate. Build it from the top of the checkout.
ARG BASE=python:3.12-slim
FROM ${BASE}

# More requirements for pip: your models' packages, or pins such as "numpy==2.2.6".
ARG PACKAGES=""
ENV PATH=/opt/cosat/bin:$PATH PYTHONUNBUFFERED=1 HOME=/tmp

# The libraries first, so that a change to cosat alone rebuilds in seconds.
COPY pyproject.toml /source/
RUN python3 -m venv /opt/cosat \
    && python -c "import tomllib; print(*tomllib.load(open('/source/pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" >/source/libraries.txt \
    && pip install --no-cache-dir --requirement /source/libraries.txt ${PACKAGES} \
    && useradd --uid 10001 --user-group cosat \
    && install -d -o cosat /work

COPY README.md LICENSE /source/
COPY docker/Dockerfile docker/cosat-start-broker /source/docker/
COPY broker /source/broker
COPY federates /source/federates
COPY scenarios /source/scenarios
RUN pip install --no-cache-dir --no-deps /source \
    && install -m 755 /source/docker/cosat-start-broker /opt/cosat/bin/ \
    && rm -r /source

# Machine code for the shipped models. Only root can write here: any other user reads it, and
# keeps the code of their own models under HOME.
ENV COSAT_CACHE=/opt/cosat/cache
RUN cosat compile \
    && rm -f "$COSAT_CACHE"/*.lock \
    && chmod -R a+rX "$COSAT_CACHE" \
    && find /tmp -mindepth 1 -delete

USER 10001:10001
WORKDIR /work
# Healthy while it listens on the broker's port, 5555 or 0x15B3, or is connected to it.
HEALTHCHECK --interval=2s --start-period=60s \
    CMD grep -qsE ':15B3 (01|[0-9A-F]+:[0-9A-F]+ 0A) ' /proc/net/tcp /proc/net/tcp6
CMD ["cosat", "run", "detumble"]
