# A cluster on one Docker host. It starts only once infra/.env sets the four secrets:
# see docs/clusters.md.
name: theatre

x-theatre: &theatre
  build:
    context: ..
    dockerfile: infra/Dockerfile
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  volumes:
    - compiled:/var/cache/theatre
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_healthy

x-urls:
  - &db postgresql://theatre:${POSTGRES_PASSWORD:?set it in infra/.env}@postgres/theatre
  - &broker redis://:${REDIS_PASSWORD:?set it in infra/.env}@redis:6379/0

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    shm_size: 256m
    # Two connections for each worker process, and a few for each machine.
    command: [postgres, -c, max_connections=300]
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in infra/.env}
    volumes:
      - database:/var/lib/postgresql/data
      # These two run once, when the volume is new.
      - ./postgres/roles.sql:/docker-entrypoint-initdb.d/1-roles.sql:ro
      - ./postgres/compose.sql:/docker-entrypoint-initdb.d/2-compose.sql:ro
    ports:
      - ${THEATRE_CLUSTER_BIND:-127.0.0.1}:5432:5432
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, theatre]
      interval: 3s
      retries: 30

  redis:
    image: redis:7
    restart: unless-stopped
    user: redis
    # The password goes in by standard input, to stay off the process list. Nothing is saved,
    # because lost messages are published again.
    command:
      - sh
      - -c
      - |
        exec redis-server - <<END
        requirepass $$REDISCLI_AUTH
        save ""
        END
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in infra/.env}
    ports:
      - ${THEATRE_CLUSTER_BIND:-127.0.0.1}:6379:6379
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 3s
      retries: 30

  worker:
    <<: *theatre
    # One process a container, so that `--scale worker=N` uses N cores.
    command: [worker, --workers, "1"]
    environment:
      THEATRE_DB: *db
      THEATRE_BROKER: *broker
    deploy:
      replicas: 2

  flower:
    <<: *theatre
    command: [flower, --host, 0.0.0.0, --port, "5555"]
    environment:
      THEATRE_BROKER: *broker
      THEATRE_FLOWER_LOGIN: theatre:${FLOWER_PASSWORD:?set it in infra/.env}
    ports:
      - ${THEATRE_BIND:-127.0.0.1}:5555:5555

  # Its clock is on UTC, so give each hospital its time zone under Set up.
  web:
    <<: *theatre
    command: [serve, --host, 0.0.0.0, --port, "8000", --workers, "0"]
    environment:
      THEATRE_DB: *db
      THEATRE_BROKER: *broker
      THEATRE_TOKEN: ${THEATRE_TOKEN:?set it in infra/.env}
      THEATRE_ALLOWED_HOSTS: ${THEATRE_ALLOWED_HOSTS:-}
      THEATRE_FLOWER_URL: ${THEATRE_FLOWER_URL:-http://127.0.0.1:5555/tasks}
    ports:
      - ${THEATRE_BIND:-127.0.0.1}:8000:8000
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen("http://127.0.0.1:8000/api/v1/health")
      interval: 15s
      start_period: 30s

volumes:
  compiled:
  database:
