# Builds a binary on each platform, packs them into one tarball, and tries that tarball on each platform.
# The tarball is left as the artifact "package", for `npm publish FILE`.
name: Release

on:
  push:
    tags: ['v*']
  workflow_dispatch:

permissions:
  contents: read

env:
  TRACEGRAD_RELEASE: '1'

defaults:
  run:
    shell: bash

jobs:
  glibc:
    runs-on: ubuntu-24.04
    container: nvidia/cuda:12.8.1-devel-ubuntu22.04
    steps:
      - run: apt-get update && apt-get install -y git cmake ninja-build g++-aarch64-linux-gnu qemu-user
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 20 }
      - run: node scripts/check-portability.mjs neon no-avx
      - run: npm run prebuilds -- host arm64 cuda
      - uses: actions/upload-artifact@v4
        with: { name: prebuilds-glibc, path: prebuilds }

  musl:
    strategy:
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - run: >
          docker run --volume "$PWD:/package" --workdir /package node:20-alpine sh -c
          'apk add g++ cmake make && npm run prebuilds -- host && npm run build -- parity && build/parity'
      - uses: actions/upload-artifact@v4
        with: { name: 'prebuilds-musl-${{ matrix.runner }}', path: prebuilds }

  others:
    strategy:
      matrix:
        # The Windows image has MinGW-w64 and Ninja on its PATH.
        runner: [macos-15, macos-15-intel, windows-2022]
    runs-on: ${{ matrix.runner }}
    env:
      MACOSX_DEPLOYMENT_TARGET: '11.0'
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 20 }
      - run: npm run prebuilds -- host
      - run: npm run build -- parity && build/parity
      - uses: actions/upload-artifact@v4
        with: { name: 'prebuilds-${{ matrix.runner }}', path: prebuilds }

  pack:
    needs: [glibc, musl, others]
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 20 }
      - uses: actions/download-artifact@v4
        with: { pattern: prebuilds-*, path: prebuilds, merge-multiple: true }
      - run: npm ci --ignore-scripts && node scripts/compile.mjs && node scripts/api.mjs
      # These two would replace the binaries just gathered, and some releases of npm run them despite --ignore-scripts.
      - run: npm pkg delete scripts.prepare scripts.prepack && npm pack
      - uses: actions/upload-artifact@v4
        with: { name: package, path: '*.tgz' }

  try:
    needs: pack
    strategy:
      fail-fast: false
      matrix:
        runner: [ubuntu-24.04, ubuntu-24.04-arm, macos-15, macos-15-intel, windows-2022]
        node: [20, 24]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: '${{ matrix.node }}' }
      - uses: actions/download-artifact@v4
        with: { name: package }
      - run: node scripts/check-package.mjs --tarball tracegrad-*.tgz
      - if: runner.os == 'Linux'
        run: >
          docker run --volume "$PWD:/package" --workdir /package node:${{ matrix.node }}-alpine
          node scripts/check-package.mjs --tarball tracegrad-*.tgz
