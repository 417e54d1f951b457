# One image for the head, the workers and the submitter, since they must have the same Ray and Python.
# From the root of the repository:
#   docker build -f deploy/Dockerfile -t registry.example.com/sym-dist:0.2.0 .
FROM rayproject/ray:2.61.0-py311-cpu

COPY --chown=ray:users pyproject.toml README.md /tmp/source/
COPY --chown=ray:users sym_dist /tmp/source/sym_dist
# The libraries that compute are pinned, so that a rebuilt image gives the same rows.
RUN pip install --no-cache-dir /tmp/source "ray[default]==2.61.0" numba==0.68.1 numpy==2.4.6 scipy==1.17.1 pyarrow==26.0.1 \
    && rm -rf /tmp/source \
    && sym-dist --version

ENV RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
