package dev.trieway.forwarder.port.memif;

import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.LinuxException;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.linux.SocketAddress;
import java.io.File;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/**
 * A listening socket, shared by all the servers on its path. Its thread greets each client and
 * passes it to the server whose id it asks for.
 */
final class MemifListener {
  private static final Duration LONGEST_WAIT = Duration.ofMinutes(1);
  private static final Duration RETRY = Duration.ofMillis(100);
  // A client may be back before its server has noticed that it went.
  private static final long HAND_OVER_SECONDS = 2;
  private static final int S_IFMT = 0xF000;
  private static final int S_IFSOCK = 0xC000;
  private static final Map<String, MemifListener> BY_PATH = new HashMap<>();

  private final String path;
  private final Socket socket;
  private final Map<Integer, BlockingQueue<ControlSocket>> servers = new ConcurrentHashMap<>();
  private final ControlThread thread;

  private MemifListener(String path) throws IOException {
    this.path = path;
    socket = listen(path);
    try {
      thread = new ControlThread("memif-listener", this::run);
    } catch (IOException e) {
      socket.close();
      throw e;
    }
  }

  static MemifListener join(String path, int id, BlockingQueue<ControlSocket> clients)
      throws IOException {
    synchronized (BY_PATH) {
      MemifListener listener = BY_PATH.get(path);
      if (listener == null) {
        listener = new MemifListener(path);
        listener.servers.put(id, clients);
        listener.thread.start();
        BY_PATH.put(path, listener);
      } else if (listener.servers.putIfAbsent(id, clients) != null) {
        throw new IOException("id " + Integer.toUnsignedString(id) + " is taken on " + path);
      }
      return listener;
    }
  }

  /** The last server to leave closes the socket and removes its file. */
  void leave(int id, BlockingQueue<ControlSocket> clients) {
    synchronized (BY_PATH) {
      if (servers.remove(id, clients) && servers.isEmpty()) {
        BY_PATH.remove(path);
        thread.close();
        socket.close();
        if (isFile(path)) {
          new File(path).delete();
        }
      }
    }
  }

  private void run() {
    while (!Thread.currentThread().isInterrupted()) {
      try {
        Socket client =
            socket.awaitReadable(LONGEST_WAIT, thread.stopSignal()) ? socket.accept() : null;
        if (client != null) {
          greet(new ControlSocket(client));
        }
      } catch (IOException outOfDescriptors) {
        LockSupport.parkNanos(RETRY.toNanos());
      }
    }
  }

  private void greet(ControlSocket control) {
    try {
      control.send(
          new MemifMessage.Hello(
              MemifMessage.VERSION,
              MemifMessage.VERSION,
              Regions.MAX - 1,
              MemifConnection.MAX_RINGS - 1,
              MemifRing.MAX_LOG2_SLOTS));
      MemifMessage.Init init = control.expect(MemifMessage.Init.class);
      BlockingQueue<ControlSocket> server = servers.get(init.id());
      if (init.version() != MemifMessage.VERSION || init.mode() != MemifMessage.MODE_ETHERNET) {
        control.disconnect("only memif 2.0 in Ethernet mode is spoken here");
      } else if (server == null) {
        control.disconnect("no port has id " + Integer.toUnsignedString(init.id()));
      } else if (!server.offer(control, HAND_OVER_SECONDS, TimeUnit.SECONDS)) {
        control.disconnect("the port has a peer already");
      }
    } catch (IOException e) {
      control.disconnect(e.getMessage());
    } catch (InterruptedException e) {
      control.disconnect("closed");
      Thread.currentThread().interrupt();
    }
  }

  private static Socket listen(String path) throws IOException {
    SocketAddress address = SocketAddress.unix(path);
    if (isFile(path) && isAbandonedSocket(Path.of(path), address)) {
      Files.delete(Path.of(path));
    }
    Socket socket = Socket.open(Socket.AF_UNIX, Socket.SOCK_SEQPACKET, 0);
    try {
      socket.bind(address);
      if (isFile(path)) {
        Files.setPosixFilePermissions(Path.of(path), PosixFilePermissions.fromString("rw-rw----"));
      }
      socket.listen();
      return socket;
    } catch (IOException e) {
      socket.close();
      throw e;
    }
  }

  private static boolean isAbandonedSocket(Path file, SocketAddress address) throws IOException {
    if (!Files.exists(file, LinkOption.NOFOLLOW_LINKS)
        || ((int) Files.getAttribute(file, "unix:mode", LinkOption.NOFOLLOW_LINKS) & S_IFMT)
            != S_IFSOCK) {
      return false;
    }
    try (Socket probe = Socket.open(Socket.AF_UNIX, Socket.SOCK_SEQPACKET, 0)) {
      probe.connect(address);
      return false;
    } catch (LinuxException e) {
      return e.errno() == Errno.ECONNREFUSED;
    }
  }

  private static boolean isFile(String path) {
    return !path.startsWith("@");
  }
}
