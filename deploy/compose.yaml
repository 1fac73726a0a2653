# stockplan with its own Prefect server on PostgreSQL. It needs three variables:
#   STOCKPLAN_WORKSPACE      absolute path of a folder that user id 1000 may write to
#   POSTGRES_PASSWORD        for Prefect's database
#   PREFECT_API_AUTH_STRING  user:password for the UI and the API
name: stockplan

# The server runs from stockplan's image, so that both have the same version of Prefect.
x-stockplan: &stockplan
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  restart: unless-stopped

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_DB: prefect
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set a password for the database}
    volumes:
      - history:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 24

  prefect:
    <<: *stockplan
    # All addresses of the container. On the host, the port is open on loopback only.
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    ports:
      - 127.0.0.1:4200:4200
    environment:
      # In parts, so that the password may hold any character.
      PREFECT_SERVER_DATABASE_DRIVER: postgresql+asyncpg
      PREFECT_SERVER_DATABASE_HOST: postgres
      PREFECT_SERVER_DATABASE_PORT: "5432"
      PREFECT_SERVER_DATABASE_NAME: prefect
      PREFECT_SERVER_DATABASE_USER: prefect
      PREFECT_SERVER_DATABASE_PASSWORD: ${POSTGRES_PASSWORD:?set a password for the database}
      PREFECT_SERVER_API_AUTH_STRING: ${PREFECT_API_AUTH_STRING:?set user:password for Prefect}
      PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS: http://127.0.0.1:4200
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_UI_STATIC_DIRECTORY: /tmp/prefect-ui
      PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT: "false"
      PREFECT_SERVER_ANALYTICS_ENABLED: "false"
      DO_NOT_TRACK: "1"
    depends_on:
      postgres:
        condition: service_healthy
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.urlopen("http://127.0.0.1:4200/api/health")
      interval: 10s
      start_period: 120s

  stockplan:
    <<: *stockplan
    environment:
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_API_AUTH_STRING: ${PREFECT_API_AUTH_STRING:?set user:password for Prefect}
    volumes:
      - ${STOCKPLAN_WORKSPACE:?set the absolute path of the workspace}:/workspace
    stop_grace_period: 90s
    depends_on:
      prefect:
        condition: service_healthy

volumes:
  history:
