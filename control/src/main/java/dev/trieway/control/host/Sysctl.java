package dev.trieway.control.host;

import dev.trieway.fib.Family;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** One of an interface's on-or-off settings. {@code all} counts as an interface. */
record Sysctl(Family family, String device, String name) {
  static Sysctl forwarding(Family family, String device) {
    return new Sysctl(family, device, "forwarding");
  }

  /** A setting that this kernel or this interface lacks is off. */
  boolean isOn() {
    try {
      return !Files.readAllLines(path()).getFirst().equals("0");
    } catch (IOException absent) {
      return false;
    }
  }

  boolean exists() {
    return Files.exists(path());
  }

  void set(boolean on) throws IOException {
    Files.writeString(path(), on ? "1" : "0");
  }

  /** The key as the sysctl command takes it, where a slash stands for a dot in a name. */
  @Override
  public String toString() {
    return String.join(".", "net", protocol(), "conf", device.replace('.', '/'), name);
  }

  private Path path() {
    return Path.of("/proc/sys/net", protocol(), "conf", device, name);
  }

  private String protocol() {
    return family == Family.IPV4 ? "ipv4" : "ipv6";
  }
}
