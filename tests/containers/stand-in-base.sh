#!/usr/bin/env bash
# Builds a base image like python:3-slim for a machine that cannot pull one, and prints its name.
# It also holds wheels of the versions in the requirements file given, so building needs no network.
# Usage: stand-in-base.sh PYTHON REQUIREMENTS
set -euo pipefail
python=$1 requirements=$2
image=cosat-stand-in:$(cat "$0" "$requirements" | sha256sum | cut -c1-12)

if ! docker image inspect "$image" >/dev/null 2>&1; then
    as_root=$([ "$(id -u)" = 0 ] || echo sudo)
    root=$(mktemp -d)
    trap '$as_root rm -rf "$root"' EXIT
    {
        "$python" -m pip download --quiet --dest "$root/wheels" --python-version 3.11 \
            --only-binary :all: --requirement "$requirements" hatchling
        chmod 755 "$root"
        $as_root debootstrap --variant=minbase --include=python3,python3-venv bookworm "$root" >/dev/null
        $as_root tar -C "$root" --exclude=./var/cache/apt -c . |
            docker import --change 'ENV PIP_NO_INDEX=1 PIP_FIND_LINKS=/wheels' \
                --change 'ENV PATH=/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin' - "$image"
    } >&2
fi
echo "$image"
