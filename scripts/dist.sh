#!/usr/bin/env bash
# Builds static archives of both programs into dist/, with their checksums.
set -euo pipefail
cd "$(dirname "$0")/.."

version=$(git describe --tags --always --dirty 2>/dev/null || echo devel)
rm -rf dist
for platform in linux/amd64 linux/arm64 darwin/amd64 darwin/arm64; do
  name=acazoo-$version-${platform/\//-}
  CGO_ENABLED=0 GOOS=${platform%/*} GOARCH=${platform#*/} go build -buildvcs=auto -trimpath -ldflags=-s -o "dist/$name/" ./cmd/...
  cp -R README.md configs docs idl "dist/$name/"
  tar -czf "dist/$name.tar.gz" -C dist "$name"
  rm -r "dist/$name"
done

cd dist
if command -v sha256sum >/dev/null; then sha256sum -- *.tar.gz; else shasum -a 256 -- *.tar.gz; fi | tee SHA256SUMS
