package dev.trieway.control.admin;

import dev.trieway.control.base.Log;
import io.netty.channel.Channel;
import io.netty.channel.ChannelFutureListener;
import io.netty.util.ReferenceCountUtil;
import java.util.concurrent.RejectedExecutionException;

/** Ends a connection from any thread. */
public final class LastReply {
  private LastReply() {}

  /**
   * Sends a message and closes the channel. The listener is added on the event loop, since Netty
   * logs a stack trace for one that is added after the loop has stopped.
   */
  public static void send(Channel channel, Object message) {
    Runnable write =
        () -> {
          var _ = channel.writeAndFlush(message).addListener(ChannelFutureListener.CLOSE);
        };
    try {
      channel.eventLoop().execute(write);
    } catch (RejectedExecutionException stopped) {
      ReferenceCountUtil.release(message);
      Log.debug(stopped);
    }
  }
}
