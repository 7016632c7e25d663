# shellcheck shell=bash disable=SC2154
# Downloads $url, checks it against $sha256 if there is one, and links its programs into $folder/bin.
# A lone file is named $name.
file=$folder/download files=$folder/files
mkdir -p "$files" "$folder/bin"
echo "devshell: downloading $url" >&2
curl --fail --silent --show-error --location --connect-timeout 10 --speed-time 30 --output "$file" --url "$url" || exit
sum=$(sha256sum <"$file" 2>/dev/null || shasum -a 256 <"$file")
[[ $sum == "$sha256"* ]] || { echo "devshell: $url does not have the checksum that the lock gives" >&2; exit 1; }
case $url in
  *.tar | *.tar.* | *.tgz | *.txz | *.tbz | *.tbz2) tar -xf "$file" --no-same-owner -C "$files" ;;
  *.zip) unzip -q "$file" -d "$files" ;;
  *.gz) gzip -dc <"$file" >"$files/$name" ;;
  *.xz) xz -dc <"$file" >"$files/$name" ;;
  *.bz2) bzip2 -dc <"$file" >"$files/$name" ;;
  *) cp "$file" "$files/$name" ;;
esac || exit
rm "$file"
# A zip file that was made in CI has often lost the mode.
find "$files" -type f -name "$name" -exec chmod +x {} +
# An archive has its programs in a folder `bin`, or else at its top, which may itself be a folder.
for place in bin '*/bin' '*/*/bin' . '*' '*/*'; do
  # shellcheck disable=SC2231
  for program in "$files"/$place/*; do
    link=${program##*/}
    [[ -f $program && -x $program && ! $link =~ ^(LICEN[CS]E|README|NOTICE|CHANGELOG|install\.sh) ]] || continue
    [[ ! $link =~ ^"$name"[-_.].*([Ll]inux|[Dd]arwin|[Mm]ac|amd64|arm64|x86|[0-9]\.[0-9]) ]] || link=$name
    ln -sf "../${program#"$folder"/}" "$folder/bin/$link"
  done
  [[ ! $(ls "$folder/bin") ]] || exit 0
done
echo "devshell: $url holds no program" >&2
exit 1
