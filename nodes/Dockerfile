# The image of a coordinator or a defender. From the root of the checkout:
#
#   docker build -f nodes/Dockerfile -t cagenet-node .
#
# The base needs Python 3.11 or later with pip. If there is a folder wheels/ (`make wheels`), the
# dependencies come from it, and the build needs no network.
ARG BASE_IMAGE=python:3.11-slim

FROM ${BASE_IMAGE} AS build
WORKDIR /source
# The brackets make the folder optional.
COPY pyproject.toml wheel[s] ./
# A node draws no figures, so their libraries stay out.
RUN python3 -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))['project']['dependencies'], sep='\n')" \
      | grep -v -e '^matplotlib' -e '^pillow' >requirements.txt \
    && if ls ./*.whl >/dev/null 2>&1; then export PIP_NO_INDEX=1 PIP_FIND_LINKS=/source; fi \
    && python3 -m pip install --quiet --no-cache-dir --no-compile --target /opt/cagenet --requirement requirements.txt \
    && find /opt/cagenet/scipy /opt/cagenet/networkx -name tests -type d -prune -exec rm -r {} + \
    && python3 -m compileall -q -j 0 /opt/cagenet
COPY cagenet /opt/cagenet/cagenet
RUN chmod -R a+rX /opt/cagenet/cagenet && python3 -m compileall -q /opt/cagenet/cagenet

FROM ${BASE_IMAGE}
COPY --from=build /opt/cagenet /opt/cagenet
RUN mkdir -p /keys /cage/runs && chown 10001:10001 /keys /cage/runs && chmod 700 /keys
ENV PYTHONPATH=/opt/cagenet PYTHONUNBUFFERED=1 CAGENET_KEYS=/keys
WORKDIR /cage
USER 10001:10001
ENTRYPOINT ["python3", "-m", "cagenet"]
