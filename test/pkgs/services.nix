final: _prev: {
  postgresql = final.mkPackage {
    pname = "postgresql";
    meta.description = "The host's PostgreSQL";
    # Debian keeps the server's programs off PATH.
    build = ''
      for initdb in $(type -P initdb) /usr/lib/postgresql/*/bin/initdb; do
        if [ -x "$initdb" ]; then found=$(readlink -f "$initdb"); fi
      done
      mkdir "$out/bin"
      ln -s "''${found%/*}"/{initdb,postgres,pg_ctl,pg_isready,psql} "$out/bin/"
    '';
  };
  redis = final.mkPackage {
    pname = "redis";
    meta.description = "The host's Redis";
    hostPrograms = [ "redis-server" "redis-cli" ];
  };
  memcached = final.mkPackage {
    pname = "memcached";
    meta.description = "The host's memcached";
    hostPrograms = [ "memcached" ];
  };
}
