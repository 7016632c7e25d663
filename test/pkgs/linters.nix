# The host's real linters, for the git hook tests.
final: _prev:
let
  host = pname: hostPrograms: final.mkPackage { inherit pname hostPrograms; };
in
{
  shellcheck = host "shellcheck" [ "shellcheck" ];
  shfmt = host "shfmt" [ "shfmt" ];
  git-lfs = host "git-lfs" [ "git-lfs" ];
}
