package dev.trieway.control.admin;

import java.io.IOException;
import java.io.InputStream;

/** A handler's side of one call. Only the handler's thread may use it. */
public interface Exchange<R> {
  /**
   * Sends a reply, and waits while the client is behind. Replies are buffered until {@link #flush}
   * or the handler's end.
   *
   * @throws IOException if the client has gone
   */
  void send(R reply) throws IOException;

  /** Sends the buffered replies now. */
  void flush();

  /**
   * {@return what the client uploads} The client waits while this is not read. A client that goes
   * before the end causes an {@code IOException}, never an early end of input.
   */
  InputStream input();

  /** {@return who the client is, for the log: "uid 1000"} */
  String user();

  /** {@return whether the client is still there} */
  boolean isOpen();
}
