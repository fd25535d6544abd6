package dev.trieway.config;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.UserPrincipal;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The local users who may connect to a socket, beside root and the router's own.
 *
 * @param names user names, or ids in decimal
 */
public record Users(List<String> names) {
  public static final Users NONE = new Users(List.of());

  public Users {
    names = List.copyOf(names);
  }

  /** The names are looked up each time, since a daemon may be installed later than the router. */
  public boolean admit(int uid) {
    if (uid == 0 || uid == ownId()) {
      return true;
    }
    UserPrincipal peer = find(Integer.toString(uid));
    return peer != null && names.stream().map(Users::find).anyMatch(peer::equals);
  }

  public static boolean exists(String name) {
    return find(name) != null;
  }

  /** {@return all who may connect, for a message} */
  public String describe() {
    return String.join(", ", Stream.concat(Stream.of("root"), names.stream()).toList())
        + " and the router's own user";
  }

  private static @Nullable UserPrincipal find(String name) {
    try {
      return FileSystems.getDefault().getUserPrincipalLookupService().lookupPrincipalByName(name);
    } catch (IOException unknown) {
      return null;
    }
  }

  private static int ownId() {
    try {
      return (Integer) Files.getAttribute(Path.of("/proc/self"), "unix:uid");
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
