package dev.trieway.forwarder.port.raw;

import dev.trieway.forwarder.linux.Errno;
import dev.trieway.forwarder.linux.MessageBatch;
import dev.trieway.forwarder.linux.Socket;
import dev.trieway.forwarder.port.PortCounter;
import dev.trieway.forwarder.port.QueueContext;

/** Sends a port's messages so that one which the kernel refuses does not hold up the others. */
public final class MessageSender {
  private MessageSender() {}

  /** {@return how many were taken, which is fewer than all only if there is no more room} */
  public static int send(MessageBatch messages, int count, Socket socket, QueueContext context) {
    int taken = 0;
    while (taken < count) {
      int result = messages.send(socket, taken, count - taken);
      if (result > 0) {
        taken += result;
      } else if (result == -Errno.EAGAIN) {
        break;
      } else {
        context.count(PortCounter.TX_ERRORS, 1);
        taken++;
      }
    }
    return taken;
  }
}
