# The programs that the test suite runs.

# PROGRAM:DEBIAN-PACKAGE
test_tools=(
  nix:nix-bin zsh:zsh fish:fish shellcheck:shellcheck direnv:direnv git:git initdb:postgresql memcached:memcached
  gcc:gcc g++:g++ make:make pkg-config:pkg-config perl:perl python3:python3 venv:python3-venv libc-headers:libc6-dev
  curl:curl wget:wget xz:xz-utils man:man-db ps:procps openssl:openssl
  bash-completion:bash-completion jsonschema:python3-jsonschema
  mariadbd:mariadb-server-core mariadb:mariadb-client-core pymysql:python3-pymysql
  redis-server:redis-server git-lfs:git-lfs pre-commit:pre-commit shfmt:shfmt virtualenv:virtualenv
  pytest:python3-pytest pip:python3-pip setuptools:python3-setuptools wheel:python3-wheel
  gofmt:golang-go cargo:cargo rustfmt:rustfmt cargo-clippy:rust-clippy
  mix:elixir php:php-cli composer:composer
)
[[ $OSTYPE != linux* ]] || test_tools+=(strace:strace patchelf:patchelf skopeo:skopeo umoci:umoci runc:runc)

# Real neighbours and linters from npm. The tests find them in NPM_TOOLS.
npm_tools=(mise@2026.9.15 lefthook@2.2.4 husky@9.1.7 prettier@3.10.3 eslint@10.17.0)

# Programs that Debian lacks. Their tests are skipped on a machine without micromamba, and find them in CONDA_TOOLS.
conda_tools=(mailpit uv poetry ruff typos actionlint rclone openssh)

# Tools that apt does not install go here. Some tests run as another user, who may be unable to read the checkout.
tools_folder() {
  local folder=${DEVSHELL_TEST_TOOLS:-/var/tmp/devshell-test-tools-$EUID}
  mkdir -p "$folder"
  [[ -O $folder && ! -L $folder ]] || fail "$folder is not yours; name another folder in DEVSHELL_TEST_TOOLS"
  echo "$folder"
}

need_npm_tools() {
  local folder
  folder=$(tools_folder)/npm || exit
  export DEVSHELL_TEST_NPM_TOOLS=$folder/node_modules/.bin
  local tool missing=()
  for tool in "${npm_tools[@]}"; do
    grep -qs "\"version\": \"${tool##*@}\"" "$folder/node_modules/${tool%@*}/package.json" || missing+=("$tool")
  done
  [[ ${#missing[@]} != 0 ]] || return 0
  echo "Fetching from npm what the tests need: ${missing[*]}" >&2
  # Without CI, lefthook's install script would put its git hooks into this checkout.
  CI=true npm install --prefix "$folder" --save-exact --no-audit --no-fund "${missing[@]}" >&2
}

need_conda_tools() {
  local folder tool
  folder=$(tools_folder)/conda || exit
  export DEVSHELL_TEST_CONDA_TOOLS=$folder/bin
  command -v micromamba >/dev/null || return 0
  for tool in "${conda_tools[@]}"; do
    [[ ! -x $folder/bin/${tool/openssh/sshd} ]] || continue
    echo "Fetching from conda-forge what the tests can use: ${conda_tools[*]}" >&2
    micromamba create --yes --quiet --prefix "$folder" --channel conda-forge "${conda_tools[@]}" >&2 && return
    echo "micromamba failed, so the tests of those programs are skipped" >&2
    return
  done
}

has_tool() {
  case $1 in
    initdb) command -v initdb || compgen -G '/usr/lib/postgresql/*/bin/initdb' ;;
    # rustup's stand-ins for these do not work in a sandbox, which has another HOME.
    cargo* | rustfmt) if [[ $OSTYPE == linux* ]]; then [[ -x /usr/bin/$1 ]]; else command -v "$1"; fi ;;
    venv) python3 -c 'import ensurepip' ;;
    mariadbd) command -v mariadbd || [[ -x /usr/sbin/mariadbd ]] ;;
    pymysql) /usr/bin/python3 -c 'import pymysql' ;;
    jsonschema) python3 -c 'import jsonschema' ;;
    pytest | pip | setuptools | wheel) [[ $OSTYPE != linux* ]] || /usr/bin/python3 -c "import $1" ;;
    libc-headers) gcc -E - <<<'#include <stdio.h>' ;;
    bash-completion) [[ $OSTYPE != linux* || -e /usr/share/bash-completion/bash_completion ]] ;;
    *) command -v "$1" ;;
  esac >/dev/null 2>&1
}

missing_packages() {
  local tool
  for tool in "${test_tools[@]}"; do
    has_tool "${tool%:*}" || printf '%s ' "${tool#*:}"
  done
}

need_test_tools() {
  local missing as_root=(env DEBIAN_FRONTEND=noninteractive)
  read -ra missing <<<"$(missing_packages)"
  [[ ${#missing[@]} != 0 ]] || return 0
  [[ $EUID == 0 ]] || as_root=(sudo "${as_root[@]}")
  if command -v apt-get >/dev/null && command -v "${as_root[0]}" >/dev/null; then
    echo "Installing with apt what the tests need: ${missing[*]}" >&2
    "${as_root[@]}" apt-get update -qq >&2 || echo "apt-get update failed; trying the package lists at hand" >&2
    "${as_root[@]}" apt-get install -qq -o Dpkg::Use-Pty=0 --no-install-recommends "${missing[@]}" >&2 && return
  fi
  fail "the tests need these packages (Debian's names); install them and run this again: ${missing[*]}"
}
