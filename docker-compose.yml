# Both secrets come from the environment or a .env file, and have no default: see docs/operations.md.
name: hushcast

services:
  server:
    build: .
    environment:
      HUSHCAST_DATABASE_URL: postgresql://hushcast@database:5432/hushcast
      PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
      HUSHCAST_ADMIN_TOKEN: ${HUSHCAST_ADMIN_TOKEN:?Set HUSHCAST_ADMIN_TOKEN}
      # Optional, and passed on when they are set.
      HUSHCAST_METRICS_TOKEN:
      HUSHCAST_ALERT_URLS:
      HUSHCAST_MAIL_URL:
      HUSHCAST_REMIND_HOURS:
      HUSHCAST_PUBLIC_URL:
    # Loopback only: put a TLS proxy in front.
    ports:
      - "127.0.0.1:8000:8000"
    depends_on:
      database:
        condition: service_healthy
    read_only: true
    tmpfs:
      - /tmp
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    init: true
    stop_grace_period: 40s
    restart: unless-stopped

  database:
    image: postgres:17
    environment:
      POSTGRES_USER: hushcast
      POSTGRES_DB: hushcast
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
    volumes:
      - database:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--port", "5432", "--username", "hushcast"]
      interval: 5s
      timeout: 5s
      retries: 12
    restart: unless-stopped

volumes:
  database:
