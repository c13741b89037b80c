#!/bin/sh
# Installs one thing that pip cannot, if it is missing and we have the right to. Else prints the command that does.
set -eu

has_pango() {
    "${PYTHON:-python3}" -c 'import ctypes.util, sys; sys.exit(not ctypes.util.find_library("pangoft2-1.0"))' ||
        [ -e /opt/homebrew/lib/libpangoft2-1.0.dylib ]
}

case "$1" in
    venv) "${PYTHON:-python3}" -c 'import ensurepip' 2>/dev/null && exit 0; apt=python3-venv dnf=python3 brew=python ;;
    pango) has_pango && exit 0; apt="libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0" dnf=pango brew=pango ;;
    poppler) command -v pdftotext >/dev/null && exit 0; apt=poppler-utils dnf=poppler-utils brew=poppler ;;
    *) echo "Unknown package: $1" >&2; exit 2 ;;
esac

if command -v apt-get >/dev/null; then
    install="apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq $apt"
elif command -v dnf >/dev/null; then
    install="dnf install -y $dnf"
elif command -v brew >/dev/null; then
    exec brew install "$brew"
else
    echo "$1 is missing. Install it with your system's package manager (on Debian: $apt)." >&2
    exit 1
fi

if [ "$(id -u)" = 0 ]; then
    sh -c "$install"
elif sudo -n true 2>/dev/null; then
    sudo sh -c "$install"
else
    printf '%s is missing. Run this, and then make again:\n  sudo sh -c "%s"\n' "$1" "$install" >&2
    exit 1
fi
