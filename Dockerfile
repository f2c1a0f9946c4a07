# Builds a Pico's image on a system that is not Debian. This file has not been tried.
#
#   docker build -t cardiolet .
#   docker run --rm -v "$PWD:/src" cardiolet build pico --out cardiolet.uf2
FROM debian:12

RUN apt-get update && apt-get install -y --no-install-recommends git python3-venv \
    && git config --system safe.directory /src
WORKDIR /src
COPY . .

# One build now, so that the toolchain and the compiled MicroPython are part of the container.
RUN python3 -m venv /opt/venv && /opt/venv/bin/pip install -e . \
    && /opt/venv/bin/cardiolet build pico --out /tmp/first.uf2
ENTRYPOINT ["/opt/venv/bin/cardiolet"]
