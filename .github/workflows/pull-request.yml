name: Pull request

on:
  pull_request:
  # A new release of Nix or nixpkgs can break devshell while nothing here changes.
  schedule:
    - cron: "17 5 * * 1"
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  linux:
    runs-on: ubuntu-24.04
    # The suite takes its programs, old and current, from Debian.
    container: node:20-bookworm
    steps:
      - uses: actions/checkout@v4
        with:
          # The upgrade tests build a released commit.
          fetch-depth: 0
      - run: git config --global --add safe.directory "$PWD"
      - run: .ci/run

  newest-nix:
    runs-on: ubuntu-24.04
    container: node:20-bookworm
    strategy:
      fail-fast: false
      matrix:
        include:
          - name: Nix
            installer: https://nixos.org/nix/install
            arguments: --daemon --yes --no-channel-add
          - name: Lix
            installer: https://install.lix.systems/lix
            arguments: install linux --init none --no-confirm --extra-conf "sandbox = false"
          - name: Determinate Nix
            installer: https://install.determinate.systems/nix
            arguments: install linux --init none --no-confirm --extra-conf "sandbox = false"
            # The tests read no nix.conf of the machine, where its users turn this on.
            settings: lazy-trees = true
    name: newest ${{ matrix.name }}
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - run: git config --global --add safe.directory "$PWD"
      # Each installer gives its makers' latest release. The tests use private stores, so no daemon has to run.
      - name: Install ${{ matrix.name }}
        shell: bash
        env:
          INSTALLER: ${{ matrix.installer }}
          HOME: /root
        run: curl --fail --silent --show-error --location "$INSTALLER" | sh -s -- ${{ matrix.arguments }}
      - run: scripts/test --current --nix /nix/var/nix/profiles/default/bin
        env:
          DEVSHELL_TEST_NIX_CONF: ${{ matrix.settings }}

  macos:
    runs-on: macos-15
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - uses: cachix/install-nix-action@v31
      - name: Install what the tests need
        run: |
          brew install bash direnv fish git-lfs go memcached pkgconf postgresql@17 pre-commit redis shellcheck shfmt \
            virtualenv wget xz
          python3 -m pip install --break-system-packages jsonschema
          echo "$(brew --prefix postgresql@17)/bin" >>"$GITHUB_PATH"
      - run: scripts/test

  second-tier:
    runs-on: ubuntu-24.04
    container: node:20-bookworm
    strategy:
      fail-fast: false
      matrix:
        include:
          - { nixpkgs: nixpkgs-unstable, flags: --current }
          - { nixpkgs: nixos-20.09, flags: "" }
    steps:
      - uses: actions/checkout@v4
        with:
          path: devshell
      - uses: actions/checkout@v4
        with:
          repository: NixOS/nixpkgs
          ref: ${{ matrix.nixpkgs }}
          path: nixpkgs
      - name: Run the suite with the tests that evaluate nixpkgs
        working-directory: devshell
        env:
          FLAGS: ${{ matrix.flags }}
        run: |
          rm -rf "$GITHUB_WORKSPACE/nixpkgs/.git"
          export DEVSHELL_TEST_NIXPKGS="$GITHUB_WORKSPACE/nixpkgs"
          if [ -n "$FLAGS" ]; then export DEVSHELL_TEST_NIXPKGS_LIB="$DEVSHELL_TEST_NIXPKGS"; fi
          scripts/test ${FLAGS:+"$FLAGS"} test

  # No stand-ins here: real Nix, GitHub and the public binary cache.
  readme:
    strategy:
      matrix:
        runner: [ubuntu-24.04, macos-15]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - uses: cachix/install-nix-action@v31
      - name: Install devshell
        run: |
          sh install.sh --setup-shell
          echo "$HOME/.local/bin" >>"$GITHUB_PATH"
      - name: Follow the README in a new project
        env:
          GITHUB_TOKEN: ${{ github.token }}
        run: |
          mkdir "$RUNNER_TEMP/project" && cd "$RUNNER_TEMP/project"
          git init --quiet
          echo '{}' >package.json
          devshell init
          devshell add jq nodejs@20.11.1
          devshell run jq --version
          test "$(devshell run node --version)" = v20.11.1
          devshell run git --version
