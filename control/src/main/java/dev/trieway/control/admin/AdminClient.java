package dev.trieway.control.admin;

import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import java.io.BufferedInputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.ConnectException;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicReference;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Calls through the admin socket, with one connection for each call. It uses the JDK's sockets,
 * since loading Netty would take too long.
 */
public record AdminClient(Path socket) implements Caller {
  private static final int CHUNK_BYTES = 32 << 10;

  @Override
  public <Q, R> void upload(
      Call<Q, R> call, Q request, @Nullable InputStream input, Consumer<R> replies) {
    byte[] first = AdminProtocol.request(call, request);
    AtomicReference<@Nullable Failure> unreadable = new AtomicReference<>();
    try (SocketChannel channel = connect()) {
      if (write(channel, first) && input != null) {
        Thread.ofPlatform().daemon().name("upload").start(() -> pump(input, channel, unreadable));
      }
      DataInputStream in =
          new DataInputStream(new BufferedInputStream(Channels.newInputStream(channel), 1 << 16));
      while (true) {
        int length = in.readInt();
        if (length < 1 || length > AdminProtocol.MAX_ROUTER_FRAME_BYTES) {
          throw notARouter();
        }
        byte type = in.readByte();
        byte[] payload = new byte[length - 1];
        in.readFully(payload);
        switch (type) {
          case AdminProtocol.REPLY ->
              replies.accept(AdminProtocol.readReply(payload, call.reply()));
          case AdminProtocol.FAILED ->
              throw length > 1 ? AdminProtocol.readFailed(payload) : notARouter();
          case AdminProtocol.DONE -> {
            return;
          }
          default -> throw notARouter();
        }
      }
    } catch (IOException e) {
      Failure cause = unreadable.get();
      throw cause != null
          ? cause
          : new Failure(Failure.FAILED, "the router at " + socket + " hung up before the end", e);
    }
  }

  private Failure notARouter() {
    return Failure.failed("what listens at " + socket + " is not a Trieway router");
  }

  private SocketChannel connect() {
    try {
      return SocketChannel.open(UnixDomainSocketAddress.of(AdminProtocol.addressOf(socket)));
    } catch (IOException e) {
      if (e instanceof ConnectException || Files.notExists(socket)) {
        throw Failure.failed(
            "no router listens at "
                + socket
                + "; start one with 'trieway run CONFIG', or name its admin_socket with --socket");
      }
      throw Failure.failed("cannot connect to " + socket + ", which is for its owner only", e);
    }
  }

  /**
   * If the input cannot be read, closing the socket is enough: the router treats an upload without
   * END as incomplete.
   */
  private static void pump(
      InputStream input, SocketChannel channel, AtomicReference<@Nullable Failure> unreadable) {
    byte[] chunk = new byte[CHUNK_BYTES];
    try {
      for (int count = input.read(chunk); count >= 0; count = input.read(chunk)) {
        if (!write(channel, AdminProtocol.frame(AdminProtocol.DATA, Arrays.copyOf(chunk, count)))) {
          return;
        }
      }
      write(channel, AdminProtocol.frame(AdminProtocol.END, new byte[0]));
    } catch (IOException | RuntimeException e) {
      unreadable.set(Failure.of(e));
      try {
        channel.close();
      } catch (IOException alreadyBroken) {
        Log.debug(alreadyBroken);
      }
    }
  }

  /**
   * {@return false if the router has stopped reading} Its error message may still be waiting to be
   * read.
   */
  private static boolean write(SocketChannel channel, byte[] bytes) {
    ByteBuffer frame = ByteBuffer.wrap(bytes);
    try {
      while (frame.hasRemaining()) {
        channel.write(frame);
      }
      return true;
    } catch (IOException e) {
      return false;
    }
  }
}
