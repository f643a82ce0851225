# The dashboard with a shared cache. docs/hosting.md explains each setting.
services:
  explorer:
    build: .
    # There is no login. EXPLORER_PUBLISH=8050 lets other machines connect.
    ports:
      - "${EXPLORER_PUBLISH:-127.0.0.1:8050}:8050"
    environment:
      REDIS_URL: redis://redis:6379/0
      EXPLORER_WORKERS: ${EXPLORER_WORKERS:-}
      EXPLORER_CACHE_SIZE: ${EXPLORER_CACHE_SIZE:-}
      EXPLORER_PREFIX: ${EXPLORER_PREFIX:-/}
      EXPLORER_EMBED: ${EXPLORER_EMBED:-}
      EXPLORER_TIMEOUT: ${EXPLORER_TIMEOUT:-50}
      EXPLORER_RECORDINGS_MB: ${EXPLORER_RECORDINGS_MB:-1024}
      EXPLORER_RECORDINGS_MINUTES: ${EXPLORER_RECORDINGS_MINUTES:-60}
    # Uploaded recordings stay in memory, and go with the container.
    tmpfs: ["/tmp:mode=1777"]
    depends_on: [redis]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped

  redis:
    image: redis:7.4-alpine
    command: [redis-server, --save, "", --maxmemory, 128mb, --maxmemory-policy, allkeys-lru]
    user: redis
    read_only: true
    cap_drop: [ALL]
    restart: unless-stopped
