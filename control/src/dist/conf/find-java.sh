# shellcheck shell=bash
# Sourced by the launchers: find_java sets JAVA_HOME to a Java 25 or later that has the named tool.

find_java() {
  local tool=$1 on_path home version
  on_path=$(command -v "$tool") && on_path=$(readlink -f "$on_path")
  for home in "${JAVA_HOME:-}" "${on_path%/bin/*}" /usr/lib/jvm/* /opt/java/* /opt/*jdk* \
    "${HOME:-}"/.sdkman/candidates/java/* "${HOME:-}"/.jdks/*; do
    [[ -x $home/bin/$tool && -r $home/release ]] || continue
    [[ $(<"$home/release") =~ JAVA_VERSION=\"([0-9]+) ]] || continue
    version=${BASH_REMATCH[1]}
    if ((version >= 25)); then
      export JAVA_HOME=$home
      return
    fi
  done
  echo "trieway: no JDK 25 found. Install one (the package openjdk-25-jdk-headless, or Temurin 25" >&2
  echo "from https://adoptium.net), and set JAVA_HOME if it is not under /usr/lib/jvm." >&2
  exit 1
}
