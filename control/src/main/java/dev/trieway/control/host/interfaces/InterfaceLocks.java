package dev.trieway.control.host.interfaces;

import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.linux.SocketAddress;
import java.io.IOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.agrona.CloseHelper;

/**
 * Keeps a second router off our interfaces. Each lock is an abstract Unix socket. Like an
 * interface's name it belongs to one network namespace, and Linux closes it however the process
 * ends.
 */
public final class InterfaceLocks implements AutoCloseable {
  private final Map<String, Socket> held = new HashMap<>();

  public void claim(String device) throws IOException {
    if (held.containsKey(device)) {
      return;
    }
    Socket socket = Socket.open(Socket.AF_UNIX, Socket.SOCK_DGRAM, 0);
    try {
      socket.bind(address(device));
      held.put(device, socket);
    } catch (LinuxException e) {
      socket.close();
      throw e.errno() != Errno.EADDRINUSE
          ? e
          : new IOException(
              "another router forwards on " + device + "; `ss -xap | grep @trieway/` names it", e);
    }
  }

  /** {@return whether some router has claimed an interface} Asking does not take the lock. */
  public static boolean isTaken(String device) throws IOException {
    try (Socket socket = Socket.open(Socket.AF_UNIX, Socket.SOCK_DGRAM, 0)) {
      socket.connect(address(device));
      return true;
    } catch (LinuxException nobodyListens) {
      return false;
    }
  }

  private static SocketAddress address(String device) throws IOException {
    return SocketAddress.unix("@trieway/" + device);
  }

  /** {@return whether the interface is ours now} */
  public boolean tryClaim(String device) {
    try {
      claim(device);
      return true;
    } catch (IOException taken) {
      return false;
    }
  }

  public Set<String> devices() {
    return Set.copyOf(held.keySet());
  }

  /** Gives up every claim but these. */
  public void retain(Set<String> devices) {
    for (String device : List.copyOf(held.keySet())) {
      if (!devices.contains(device)) {
        CloseHelper.close(held.remove(device));
      }
    }
  }

  @Override
  public void close() {
    retain(Set.of());
  }
}
