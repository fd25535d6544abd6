# shellcheck shell=bash
# Sourced by both launchers: how a JVM is started on a folder of jars.

conf=${BASH_SOURCE[0]%/*}
# shellcheck source=control/src/dist/conf/find-java.sh
source "$conf/find-java.sh"

# Under the C locale, Java cannot open a file whose name is not ASCII.
export LC_ALL=C.UTF-8

fail() {
  echo "trieway: $1" >&2
  exit 1
}

# name_cache LIB: sets $cache. A cache suits only the build of Java that made it.
name_cache() {
  [[ $(<"$JAVA_HOME/release") =~ JAVA_RUNTIME_VERSION=\"([^\"/]+) ]] || true
  cache=$1/trieway-${BASH_REMATCH[1]:-java}.aot
}

# prepare_cache LIB: records the classes that commands load, once, for quicker starts. Where that
# fails, an empty file keeps it from being tried again.
prepare_cache() {
  name_cache "$1"
  [[ ! -e $cache && -w $1 ]] || return 0
  (
    exec 8<"$1"
    flock 8
    [[ ! -e $cache ]] || exit 0
    [[ ! -t 2 ]] || echo "trieway: preparing for quick starts" >&2
    timeout --foreground 120 "$JAVA_HOME/bin/java" "@$conf/jvm.options" "@$conf/launch.options" \
      "@$conf/client.options" "-XX:AOTCacheOutput=$cache.new" -cp "$1/*" \
      dev.trieway.control.tools.install.Rehearsal </dev/null >/dev/null 2>&1 || : >"$cache.new"
    # A JVM trusts the cache, so a crash must not leave half of one under its name.
    chmod a+r "$cache.new" && sync "$cache.new" && mv "$cache.new" "$cache"
    rm -f "$cache.new.config"
  ) || true
}

# launch LIB ARGUMENT...
launch() {
  local lib=$1 flags=("@$conf/jvm.options" "@$conf/launch.options") extra
  shift
  case "${1:-} ${2:-}" in
    run\ * | demo\ * | check\ * | lookup\ * | replay\ * | state\ * | 'route batch' | 'route replay') ;;
    *) flags+=("@$conf/client.options") ;;
  esac
  name_cache "$lib"
  [[ ! -s $cache ]] || flags+=("-XX:AOTCache=$cache")
  read -ra extra <<<"${TRIEWAY_JAVA_OPTIONS:-}"
  [[ ${extra[*]} =~ -XX:\+Use[[:alnum:]]+GC ]] && flags+=(-XX:-UseSerialGC)
  exec "$JAVA_HOME/bin/java" "${flags[@]}" "${extra[@]}" -cp "$lib/*" dev.trieway.control.Main "$@"
}
