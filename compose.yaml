# One venue, each role in its own container. See docs/operations.md.
x-role: &role
  build: .
  restart: unless-stopped
  environment:
    DATABASE_URL: postgres://upstairs:${POSTGRES_PASSWORD:?letters and digits only}@postgres/upstairs
    REDIS_URL: redis://valkey:6379/0
    UPSTAIRS_SECRET_KEY: ${UPSTAIRS_SECRET_KEY:?50 random characters}
    UPSTAIRS_URL: ${UPSTAIRS_URL:-http://localhost:8000}
    UPSTAIRS_TRUSTED_PROXIES: ${UPSTAIRS_TRUSTED_PROXIES:-}
    UPSTAIRS_METRICS_TOKEN: ${UPSTAIRS_METRICS_TOKEN:-}
  logging: { driver: local } # Unlike the default, it rotates.
  depends_on:
    migrate: { condition: service_completed_successfully }

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: upstairs
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck: { test: pg_isready -h 127.0.0.1 -U upstairs, interval: 2s, retries: 30 }
  valkey:
    image: valkey/valkey:8
    restart: unless-stopped
    command: [valkey-server, --save, ""]
  migrate:
    <<: *role
    command: [run, migrate]
    restart: "no"
    depends_on:
      postgres: { condition: service_healthy }
      valkey: { condition: service_started }
  web:
    <<: *role
    ports: ["127.0.0.1:8000:8000"]
  worker:
    <<: *role
    command: [run, worker]
  beat:
    <<: *role
    command: [run, beat]
  fix:
    <<: *role
    command: [run, fix, --host, 0.0.0.0]
    ports: ["127.0.0.1:9878:9878"]

volumes:
  postgres:
