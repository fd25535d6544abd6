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

# native_path LIB: the flag by which Netty and zstd find their libraries without a temporary folder.
native_path() {
  echo "-Djava.library.path=$1/native/META-INF/native:$1/native/linux/${HOSTTYPE/x86_64/amd64}"
}

# use_jars LIB: sets $classes and $cache. A cache suits only the build of Java that made it, and holds
# the jars' paths in their order. So the order is the shell's, not the file system's, and the paths
# go through a descriptor, which keeps them the same when the folder is packaged or moved.
use_jars() {
  exec 7<"$1"
  local jars=(/proc/self/fd/7/*.jar) IFS=:
  classes=${jars[*]}
  [[ $(<"$JAVA_HOME/release") =~ JAVA_RUNTIME_VERSION=\"([^\"/]+) ]] || true
  cache=$1/trieway-${BASH_REMATCH[1]:-java}
}

# record CACHE CLASS FLAG...: notes the classes that a run loads. Where that fails, an empty file
# keeps it from being tried again.
record() {
  local java=(timeout --foreground 120 "$JAVA_HOME/bin/java" "${@:3}" -cp "$classes"
    "-XX:AOTConfiguration=$1.new.config")
  {
    "${java[@]}" -XX:AOTMode=record "dev.trieway.control.tools.install.$2" &&
      "${java[@]}" -XX:AOTMode=create "-XX:AOTCache=$1.new"
  } </dev/null >/dev/null 2>&1 || : >"$1.new"
  # A JVM trusts the cache, so a crash must not leave half of one under its name.
  chmod a+r "$1.new" && sync "$1.new" && mv "$1.new" "$1"
  rm -f "$1.new.config"
}

# prepare_cache LIB: makes the caches for quicker starts, once.
prepare_cache() {
  use_jars "$1"
  [[ ! -e $cache.aot && -w $1 ]] || return 0
  (
    exec 8<"$1"
    flock 8
    [[ ! -e $cache.aot ]] || exit 0
    [[ ! -t 2 ]] || echo "trieway: preparing for quick starts" >&2
    record "$cache-shortcut.aot" ShortcutTraining "@$conf/shortcut.options"
    record "$cache.aot" AotTraining "@$conf/jvm.options" "@$conf/launch.options" "@$conf/client.options" "$(native_path "$1")"
  ) || true
}

# ask_router ARGUMENT...: exits, unless the router leaves the command to us (status 75).
ask_router() {
  local flags=("@$conf/shortcut.options") status=0
  [[ ! -s $cache-shortcut.aot ]] || flags+=("-XX:AOTCache=$cache-shortcut.aot")
  "$JAVA_HOME/bin/java" "${flags[@]}" -cp "$classes" dev.trieway.control.command.Shortcut "$@" ||
    status=$?
  ((status == 75)) || exit "$status"
}

# launch LIB ARGUMENT...
launch() {
  local flags=("@$conf/jvm.options" "@$conf/launch.options" "$(native_path "$1")") extra
  use_jars "$1"
  shift
  case "${1:-} ${2:-}" in
    # It runs for seconds, of which the compiler would take half if it inlined as usual.
    lookup\ *) flags+=(-XX:FreqInlineSize=100 -XX:InlineSmallCode=1000) ;;
    run\ * | demo\ * | check\ * | replay\ * | state\ * | 'route batch' | 'route replay') ;;
    route\ * | nexthop\ * | trie\ * | port\ * | neighbor\ * | filter\ * | set\ * | stats\ * | reload\ *)
      ask_router "$@"
      ;&
    *) flags+=("@$conf/client.options") ;;
  esac
  [[ ! -s $cache.aot ]] || flags+=("-XX:AOTCache=$cache.aot")
  read -ra extra <<<"${TRIEWAY_JAVA_OPTIONS:-}"
  [[ ${extra[*]} =~ -XX:\+Use[[:alnum:]]+GC ]] && flags+=(-XX:-UseSerialGC)
  exec "$JAVA_HOME/bin/java" "${flags[@]}" "${extra[@]}" -cp "$classes" dev.trieway.control.Main "$@"
}
