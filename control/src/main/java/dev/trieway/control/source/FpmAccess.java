package dev.trieway.control.source;

import dev.trieway.config.FpmConfig;
import dev.trieway.control.netlink.SocketOwner;
import dev.trieway.fib.Address;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import org.jspecify.annotations.Nullable;

/** Decides who may send routes, since FPM itself has no authentication. */
final class FpmAccess {
  private FpmAccess() {}

  /** {@return why a connection is refused, with what to do about it, or null} */
  static @Nullable String refusal(
      FpmConfig config, InetSocketAddress peer, InetSocketAddress listener) throws IOException {
    Integer user = SocketOwner.of(peer, listener);
    InetAddress host = peer.getAddress();
    if (user != null) {
      return config.users().admit(user)
          ? null
          : "a connection of uid "
              + Integer.toUnsignedString(user)
              + "; if that is the daemon's user, add it to `users` in [fpm]";
    } else if (host.isLoopbackAddress() || NetworkInterface.getByInetAddress(host) != null) {
      return "a connection from this host whose owner cannot be told, as when it has been closed already";
    }
    Address address = Address.of(host.getAddress());
    return config.peers().stream().anyMatch(prefix -> prefix.contains(address))
        ? null
        : "a connection from "
            + address
            + "; if that is the daemon's host, add it to `peers` in [fpm]";
  }
}
