package dev.trieway.control.admin;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Json;
import java.nio.ByteBuffer;
import java.nio.file.Path;

/**
 * The frames on the admin socket. A connection carries one call.
 *
 * <pre>
 * frame    length of the rest (4 bytes, big-endian) | type (1 byte) | payload
 * client   REQUEST, then for a call that takes input DATA* END
 * router   REPLY*, then DONE or FAILED
 * REQUEST  version (1 byte) | the call's name | newline | JSON, or plain text
 * FAILED   exit status (1 byte) | message
 * </pre>
 */
final class AdminProtocol {
  static final byte VERSION = 1;

  static final byte REQUEST = 'Q';
  static final byte DATA = 'D';
  static final byte END = 'E';
  static final byte REPLY = 'R';
  static final byte DONE = 'K';
  static final byte FAILED = 'F';

  static final int MAX_CLIENT_FRAME_BYTES = 256 << 10;
  static final int MAX_ROUTER_FRAME_BYTES = 64 << 20;

  /** {@code sun_path} has 108 bytes, and Java keeps two of them for itself. */
  private static final int MAX_PATH_BYTES = 106;

  private AdminProtocol() {}

  static byte[] frame(byte type, byte[] payload) {
    return allocate(type, payload.length).put(payload).array();
  }

  static <Q> byte[] request(Call<Q, ?> call, Q request) {
    String body = request instanceof String raw ? raw : Json.write(request);
    byte[] text = (call.name() + "\n" + body).getBytes(UTF_8);
    if (text.length + 8 > MAX_CLIENT_FRAME_BYTES) {
      throw Failure.badInput("the request is longer than " + MAX_CLIENT_FRAME_BYTES + " bytes");
    }
    return allocate(REQUEST, 1 + text.length).put(VERSION).put(text).array();
  }

  static <Q> Q readRequest(String body, Class<Q> type) {
    return type == String.class ? type.cast(body) : Json.read(body, type);
  }

  static byte[] reply(Object reply) {
    return frame(REPLY, reply instanceof byte[] raw ? raw : Json.write(reply).getBytes(UTF_8));
  }

  static <R> R readReply(byte[] payload, Class<R> type) {
    return type == byte[].class ? type.cast(payload) : Json.read(new String(payload, UTF_8), type);
  }

  static byte[] failed(Failure failure) {
    byte[] text = failure.getMessage().getBytes(UTF_8);
    return allocate(FAILED, 1 + text.length).put((byte) failure.status()).put(text).array();
  }

  static Failure readFailed(byte[] payload) {
    return new Failure(payload[0], new String(payload, 1, payload.length - 1, UTF_8), null);
  }

  /** {@return the socket's path, made relative if only that fits a Unix socket address} */
  static Path addressOf(Path socket) {
    Path relative = Path.of("").toAbsolutePath().relativize(socket.toAbsolutePath());
    for (Path path : new Path[] {socket, relative}) {
      if (path.toString().getBytes(UTF_8).length <= MAX_PATH_BYTES) {
        return path;
      }
    }
    throw Failure.badInput(
        socket + ": the path of a Unix socket can be at most " + MAX_PATH_BYTES + " bytes long");
  }

  private static ByteBuffer allocate(byte type, int payloadBytes) {
    return ByteBuffer.allocate(5 + payloadBytes).putInt(1 + payloadBytes).put(type);
  }
}
