# The image for examples/rayjob.yaml. It has not been built. In a clone:  docker build -f examples/Dockerfile .
FROM python:3.11-slim
# KubeRay's health probes may call wget.
RUN apt-get update && apt-get install -y --no-install-recommends wget && rm -rf /var/lib/apt/lists/*
WORKDIR /src
COPY pyproject.toml README.md LICENSE cli.py ./
COPY instances instances
COPY solver solver
COPY runner runner
COPY results results
RUN pip install --no-cache-dir '.[cluster]'
ENV RAY_USAGE_STATS_ENABLED=0
WORKDIR /results
