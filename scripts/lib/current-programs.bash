# Today's Nix, bash and fish, unpacked from Debian's unstable into a cache folder. The system is not changed.

current_packages=(nix-bin bash fish)

# The address of the Debian archive that this machine already uses.
debian_archive() {
  # shellcheck disable=SC2016 # apt fills these in.
  apt-get indextargets --no-release-info --format '$(REPO_URI)' | grep -E '/debian/?$' | head -n 1
}

# download_unstable FOLDER: gets the packages and all that they need, with an apt state of their own.
download_unstable() {
  local state=$1 archive
  archive=$(debian_archive) || return
  mkdir -p "$state"/{lists/partial,cache/archives/partial,none}
  touch "$state/status"
  echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $archive unstable main" >"$state/sources.list"
  local apt=(
    apt-get -qq -o Debug::NoLocking=1 -o "Dir::Etc::SourceList=$state/sources.list" -o "Dir::Etc::SourceParts=$state/none"
    -o "Dir::Etc::PreferencesParts=$state/none" -o "Dir::State::Lists=$state/lists" -o "Dir::State::status=$state/status"
    -o "Dir::Cache=$state/cache"
  )
  "${apt[@]}" update && "${apt[@]}" install --download-only --no-install-recommends "${current_packages[@]}"
}

# The programs need unstable's C library, so each is pointed at the loader and libraries beside it.
unpack_current_programs() {
  local folder=$1 package program loader libraries
  for package in "$folder"/apt/cache/archives/*.deb; do
    dpkg-deb --extract "$package" "$folder/root" || return
  done
  loader=$(compgen -G "$folder/root/usr/lib/*/ld-linux*" | head -n 1)
  libraries=$(dirname "$loader")
  mkdir "$folder/bin"
  for program in nix bash fish; do
    patchelf --set-interpreter "$loader" --force-rpath --set-rpath "$libraries:$folder/root/usr/lib" \
      "$folder/root/usr/bin/$program" || return
  done
  ln -s "$folder"/root/usr/bin/{nix,nix-*,bash,fish} "$folder/bin"
  for program in nix bash fish; do
    "$folder/bin/$program" --version >/dev/null || return
  done
}

# Prints the folder that holds the programs. Fails where they cannot be installed.
current_programs() {
  local folder
  folder=$(tools_folder)/current || return
  if [[ ! -e $folder/ready ]]; then
    command -v apt-get patchelf >/dev/null || return
    echo "Fetching from Debian's unstable: ${current_packages[*]}" >&2
    rm -rf "$folder"
    download_unstable "$folder/apt" >&2 && unpack_current_programs "$folder" >&2 || return
    rm -rf "$folder/apt"
    touch "$folder/ready"
  fi
  echo "$folder/bin"
}
