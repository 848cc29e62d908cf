FROM python:3.11-slim AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/hushcast \
 && /opt/hushcast/bin/pip install --no-cache-dir --constraint constraints.txt ".[postgres]"

FROM python:3.11-slim
RUN useradd --system --uid 10001 --create-home --home-dir /data hushcast
COPY --from=build /opt/hushcast /opt/hushcast
ENV PATH="/opt/hushcast/bin:$PATH"
USER 10001
WORKDIR /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=8s --start-period=30s \
  CMD ["python", "-c", "import httpx; httpx.get('http://127.0.0.1:8000/readyz', trust_env=False).raise_for_status()"]
CMD ["hushcast", "serve", "--host", "0.0.0.0", "--port", "8000"]
