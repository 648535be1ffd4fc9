# One image for workers, Flower and the web page. From the repository's root:
#   docker build -f infra/Dockerfile -t theatre-planner .
FROM python:3.11-slim-bookworm AS build
RUN python -m venv /opt/theatre
COPY infra/requirements.txt /source/infra/
RUN /opt/theatre/bin/pip install --no-cache-dir -r /source/infra/requirements.txt
COPY . /source
RUN /opt/theatre/bin/pip install --no-cache-dir --no-deps /source

FROM python:3.11-slim-bookworm
COPY --from=build /opt/theatre /opt/theatre
RUN useradd --create-home --uid 10001 theatre && install -d -o theatre /var/cache/theatre
# The search is compiled for the processor that runs it, so it is kept in a volume, not built here.
ENV PATH=/opt/theatre/bin:$PATH NUMBA_CACHE_DIR=/var/cache/theatre
USER theatre
WORKDIR /home/theatre
ENTRYPOINT ["theatre"]
CMD ["--help"]
