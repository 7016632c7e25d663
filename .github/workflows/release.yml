name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
        with:
          # The upgrade tests build the released commits.
          fetch-depth: 0
      - name: Check that the tag is the version
        run: test "$GITHUB_REF_NAME" = "v$(node --print 'require("./package.json").version')"
      - run: .ci/run

  # Each platform builds its own executable, because only a native build is compiled to machine code.
  build:
    strategy:
      matrix:
        include:
          - { platform: linux-x64, runner: ubuntu-24.04 }
          - { platform: linux-arm64, runner: ubuntu-24.04-arm }
          - { platform: darwin-x64, runner: macos-15-intel }
          - { platform: darwin-arm64, runner: macos-15 }
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - run: scripts/release --url "file://$PWD/dist/release" ${{ matrix.platform }}
      - name: Install it and enter a project
        run: |
          DEVSHELL_INSTALL_DIR="$RUNNER_TEMP/bin" sh dist/release/install.sh
          "$RUNNER_TEMP/bin/devshell" -C docs/examples/hello run menu
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.platform }}
          path: dist/release/devshell-*

  publish:
    needs: [test, build]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/download-artifact@v4
        with:
          path: dist/release
          merge-multiple: true
      - run: >-
          scripts/release --keep --url "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY/releases/download/v{version}"
          linux-x64-musl linux-arm64-musl
      - run: gh release create "$GITHUB_REF_NAME" --verify-tag --generate-notes dist/release/*
        env:
          GH_TOKEN: ${{ github.token }}
