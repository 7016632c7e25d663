final: _prev:
let
  postgresql =
    extensions:
    final.mkPackage {
      pname = "postgresql";
      meta.description = "The host's PostgreSQL";
      # The host's server finds only the host's extensions, so the chosen ones are merely listed.
      passthru.withPackages = choose: postgresql (choose { pgvector = "pgvector"; postgis = "postgis"; });
      files."share/extensions" = toString extensions;
      # Debian keeps the server's programs off PATH.
      build = ''
        for initdb in $(type -P initdb) /usr/lib/postgresql/*/bin/initdb; do
          if [ -x "$initdb" ]; then found=$(readlink -f "$initdb"); fi
        done
        mkdir "$out/bin"
        ln -s "''${found%/*}"/{initdb,postgres,pg_ctl,pg_isready,psql} "$out/bin/"
      '';
    };
in
{
  postgresql = postgresql [ ];
  mariadb = final.mkPackage {
    pname = "mariadb";
    meta.description = "The host's MariaDB";
    hostPrograms = [ "mariadbd" "mysqld" "mariadb" "mysql" ];
    # It looks for its other files beside the path by which it was started.
    scripts.mariadb-install-db = ''PATH=/usr/local/bin:/usr/bin:/bin exec mariadb-install-db "$@"'';
  };
  redis = final.mkPackage {
    pname = "redis";
    meta.description = "The host's Redis";
    hostPrograms = [ "redis-server" "redis-cli" ];
  };
  mailpit = final.mkPackage {
    pname = "mailpit";
    meta.description = "conda-forge's Mailpit, which the test names in $MAILPIT";
    scripts.mailpit = ''exec "$MAILPIT" "$@"'';
  };
  memcached = final.mkPackage {
    pname = "memcached";
    meta.description = "The host's memcached";
    hostPrograms = [ "memcached" ];
  };
}
