#!/usr/bin/env bash
# Installs the outside programs that some tests use, where it can. Where it
# cannot, it says what to install; those tests then skip, or with CI=true fail.
set -u
cd "$(dirname "$0")/.." || exit

# debian PACKAGE... installs Debian packages, if that needs no password.
debian() {
  [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null &&
    apt-get update -qq &&
    DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

helenus=e2e/testdata/helenus
if [ ! -d "$helenus/node_modules/helenus" ]; then
  command -v npm >/dev/null || debian nodejs npm
  (cd "$helenus" && npm ci --omit=optional --ignore-scripts --no-audit --no-fund --silent) ||
    echo "Skipping the helenus tests: install Node.js, and run 'npm ci' in $helenus."
fi

if [ ! -f /usr/share/java/zookeeper.jar ] || ! command -v java >/dev/null; then
  debian zookeeper ||
    echo "Skipping the ZooKeeper tests: install Debian's package zookeeper."
fi

if ! command -v thrift >/dev/null || ! /usr/bin/python3 -c 'import thrift' 2>/dev/null; then
  debian thrift-compiler python3-thrift ||
    echo "Skipping the Python tests: install Debian's packages thrift-compiler and python3-thrift."
fi

command -v chromium >/dev/null || debian chromium ||
  echo "Skipping the status page's tests: install Debian's package chromium."
