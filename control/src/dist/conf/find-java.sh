# shellcheck shell=bash
# Sourced by the launchers: find_java sets JAVA_HOME to a Java 25 or later that has the named tool.

is_java() {
  [[ -x $1/bin/$2 && -r $1/release && $(<"$1/release") =~ JAVA_VERSION=\"([0-9]+) ]] &&
    ((BASH_REMATCH[1] >= 25)) && export JAVA_HOME=$1
}

find_java() {
  local tool=$1 on_path home
  ! is_java "${JAVA_HOME:-}" "$tool" || return 0
  on_path=$(command -v "$tool") && on_path=$(readlink -f "$on_path")
  for home in "${on_path%/bin/*}" /usr/lib/jvm/* /opt/java/* /opt/*jdk* \
    "${HOME:-}"/.sdkman/candidates/java/* "${HOME:-}"/.jdks/*; do
    ! is_java "$home" "$tool" || return 0
  done
  echo "trieway: no JDK 25 found. Install one (the package openjdk-25-jdk-headless, or Temurin 25" >&2
  echo "from https://adoptium.net), and set JAVA_HOME if it is not under /usr/lib/jvm." >&2
  exit 1
}
