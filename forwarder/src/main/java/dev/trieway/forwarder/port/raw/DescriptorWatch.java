package dev.trieway.forwarder.port.raw;

import dev.trieway.forwarder.linux.Descriptor;
import io.netty.channel.IoEvent;
import io.netty.channel.IoEventLoop;
import io.netty.channel.IoRegistration;
import io.netty.channel.epoll.EpollIoEvent;
import io.netty.channel.epoll.EpollIoHandle;
import io.netty.channel.epoll.EpollIoOps;
import io.netty.channel.unix.FileDescriptor;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** One of our descriptors in Netty's epoll loop. Only that loop's thread calls. */
public final class DescriptorWatch implements EpollIoHandle {
  private final FileDescriptor descriptor;
  private final Consumer<EpollIoOps> listener;
  private @Nullable IoRegistration registration;

  /** The listener must not throw: that makes Netty's loop sleep for a second. */
  public DescriptorWatch(Descriptor descriptor, Consumer<EpollIoOps> listener) {
    this.descriptor = new FileDescriptor(descriptor.number());
    this.listener = listener;
  }

  /** Starts to report these events, and errors. */
  public void start(IoEventLoop loop, EpollIoOps events) {
    if (registration == null) {
      // On the loop's own thread, registering is done when the call returns.
      IoRegistration registered = loop.register(this).syncUninterruptibly().getNow();
      registration = registered;
      registered.submit(events);
    }
  }

  @Override
  public FileDescriptor fd() {
    return descriptor;
  }

  @Override
  public void handle(IoRegistration source, IoEvent event) {
    listener.accept(((EpollIoEvent) event).ops());
  }

  /** Stops reporting. The descriptor stays its owner's, to be closed after this. */
  @Override
  public void close() {
    if (registration != null) {
      registration.cancel();
      registration = null;
    }
  }
}
