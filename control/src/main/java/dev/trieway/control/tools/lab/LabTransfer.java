package dev.trieway.control.tools.lab;

import dev.trieway.forwarder.lab.Namespace;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.security.DigestInputStream;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.HexFormat;
import java.util.SplittableRandom;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;

/** The outcome of sending random bytes over TCP from one namespace to another. */
public record LabTransfer(
    long receivedBytes, String sentHash, String receivedHash, double seconds) {
  private static final int CHUNK_BYTES = 100_000;
  private static final int TIMEOUT_MS = 30_000;

  /** Sends this many megabytes to an address of the receiver, and hashes both ends with SHA-256. */
  public static LabTransfer run(Namespace from, Namespace to, String address, int megabytes)
      throws IOException, InterruptedException {
    InetAddress destination = InetAddress.ofLiteral(address);
    try (ServerSocket server = to.call(() -> new ServerSocket(0, 1, destination));
        Socket client = from.call(() -> connect(server))) {
      server.setSoTimeout(TIMEOUT_MS);
      long startNs = System.nanoTime();
      FutureTask<String> sender = new FutureTask<>(() -> send(client, megabytes * 1_000_000L));
      Thread.ofPlatform().daemon().name("lab-sender").start(sender);
      MessageDigest digest = sha256();
      try (Socket peer = server.accept();
          InputStream in = new DigestInputStream(peer.getInputStream(), digest)) {
        peer.setSoTimeout(TIMEOUT_MS);
        long bytes = in.transferTo(OutputStream.nullOutputStream());
        return new LabTransfer(
            bytes, sender.get(), hex(digest), (System.nanoTime() - startNs) / 1e9);
      } catch (ExecutionException e) {
        throw new IOException("the sender failed: " + e.getCause(), e);
      }
    }
  }

  /** {@return whether what arrived is what was sent} */
  public boolean intact() {
    return sentHash.equals(receivedHash);
  }

  private static Socket connect(ServerSocket server) throws IOException {
    Socket socket = new Socket();
    socket.connect(
        new InetSocketAddress(server.getInetAddress(), server.getLocalPort()), TIMEOUT_MS);
    return socket;
  }

  private static String send(Socket socket, long bytes) throws IOException {
    MessageDigest digest = sha256();
    SplittableRandom random = new SplittableRandom(bytes);
    byte[] chunk = new byte[CHUNK_BYTES];
    for (long sent = 0; sent < bytes; sent += chunk.length) {
      random.nextBytes(chunk);
      digest.update(chunk);
      socket.getOutputStream().write(chunk);
    }
    socket.shutdownOutput();
    return hex(digest);
  }

  private static MessageDigest sha256() {
    try {
      return MessageDigest.getInstance("SHA-256");
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException("this JVM has no SHA-256", e);
    }
  }

  private static String hex(MessageDigest digest) {
    return HexFormat.of().formatHex(digest.digest());
  }
}
