package dev.trieway.control.base;

import io.netty.channel.EventLoopGroup;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.BooleanSupplier;
import java.util.logging.Handler;
import java.util.logging.Level;
import java.util.logging.LogRecord;
import java.util.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Handles unexpected failures. After an {@link Error}, such as a full heap, or the death of a
 * thread, a router's state cannot be trusted, so it exits with 1 and lets its supervisor restart
 * it.
 */
public final class Faults {
  private static final AtomicLong SURVIVED = new AtomicLong();

  /** Held here, since the JDK keeps a logger and its settings only while it is in use. */
  private static @Nullable Logger nettyLog;

  private static volatile boolean fatal;

  /** Freed before exiting, so that the message can be logged even if the heap is full. */
  @SuppressWarnings("UnusedVariable")
  private static volatile byte @Nullable [] reserve;

  private Faults() {}

  /** From now on such failures end the process. Until then they are only logged. */
  public static synchronized void makeFatal() {
    fatal = true;
    reserve = new byte[256 << 10];
    Thread.setDefaultUncaughtExceptionHandler((thread, thrown) -> die(thread.getName(), thrown));
    // Searching for a missing resource opens every jar now. The JVM never retries a jar that it
    // first needed while no file descriptor was free.
    ClassLoader.getSystemResource("dev/trieway/absent");
    // Netty logs what its tasks throw. The JDK's own log handler would need a descriptor for the
    // time-zone file.
    nettyLog = Logger.getLogger("io.netty");
    nettyLog.setUseParentHandlers(false);
    nettyLog.addHandler(new NettyHandler());
  }

  /**
   * Logs and counts an exception that a thread has caught. It exits if the cause is an {@link
   * Error}.
   */
  public static void report(String what, Throwable thrown) {
    exitIfError(what, thrown);
    SURVIVED.incrementAndGet();
    Log.error(what, thrown);
  }

  /** Exits if this is an {@link Error}, or was caused by one. */
  public static void exitIfError(String what, Throwable thrown) {
    for (Throwable cause = thrown; cause != null; cause = cause.getCause()) {
      if (cause instanceof Error) {
        die(what, cause);
      }
    }
  }

  /** Exits if an event loop ends before its owner means it to. Netty would only log that. */
  public static void watch(String name, EventLoopGroup loop, BooleanSupplier closing) {
    var _ =
        loop.terminationFuture()
            .addListener(_ -> {
              if (!closing.getAsBoolean()) {
                die(name, new IllegalStateException("the thread has ended"));
              }
            });
  }

  /** {@return how many faults were reported and survived} */
  public static long count() {
    return SURVIVED.get();
  }

  /** Nothing is cleaned up, since that could hang. The next start copes as it does after a kill. */
  private static void die(String what, Throwable thrown) {
    if (fatal) {
      try {
        reserve = null;
        Log.error("exiting, since the router is no longer whole");
        Log.error(what, thrown);
      } finally {
        Runtime.getRuntime().halt(Failure.FAILED);
      }
    }
  }

  private static final class NettyHandler extends Handler {
    @Override
    public void publish(LogRecord record) {
      if (record.getThrown() != null && record.getLevel().intValue() >= Level.WARNING.intValue()) {
        report("serving a socket", record.getThrown());
      }
    }

    @Override
    public void flush() {}

    @Override
    public void close() {}
  }
}
