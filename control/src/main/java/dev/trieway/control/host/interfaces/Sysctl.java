package dev.trieway.control.host.interfaces;

import dev.trieway.fib.Family;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** One of an interface's settings. {@code all} counts as an interface. */
public record Sysctl(Family family, String device, String name) {
  public static Sysctl forwarding(Family family, String device) {
    return new Sysctl(family, device, "forwarding");
  }

  public boolean isOn() {
    return value() != 0;
  }

  /** A setting that this kernel or this interface lacks is 0. */
  public int value() {
    return read(path().toString());
  }

  /** {@return any number under /proc/sys, or 0 if there is none} */
  public static int read(String key) {
    try {
      return Integer.parseInt(Files.readAllLines(Path.of("/proc/sys").resolve(key)).getFirst());
    } catch (IOException absent) {
      return 0;
    }
  }

  public boolean exists() {
    return Files.exists(path());
  }

  public void set(int value) throws IOException {
    Files.writeString(path(), Integer.toString(value));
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
