# shellcheck shell=bash disable=SC2154
# Downloads $url, checks it against $sha256, and links its programs into $folder/bin. A lone file is named $name.
file=$folder/download files=$folder/files
mkdir -p "$files" "$folder/bin"
curl --fail --silent --show-error --location --output "$file" --url "$url" || exit
sum=$(sha256sum <"$file" 2>/dev/null || shasum -a 256 <"$file")
[[ $sum == "$sha256 "* ]] || { echo "devshell: $url does not have the checksum that the lock gives" >&2; exit 1; }
case $url in
  *.tar | *.tar.* | *.tgz | *.txz | *.tbz) tar -xf "$file" -C "$files" ;;
  *.zip) unzip -q "$file" -d "$files" ;;
  *.gz) gzip -dc <"$file" >"$files/$name" && chmod +x "$files/$name" ;;
  *) cp "$file" "$files/$name" && chmod +x "$files/$name" ;;
esac || exit
rm "$file"
# An archive has its programs in a folder `bin`, or else at its top, which may itself be a folder.
for place in bin '*/bin' . '*'; do
  # shellcheck disable=SC2231
  for program in "$files"/$place/*; do
    [[ ! -f $program || ! -x $program ]] || ln -sf "../${program#"$folder"/}" "$folder/bin/"
  done
  [[ ! $(ls "$folder/bin") ]] || exit 0
done
exit 1
