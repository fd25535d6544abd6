package dev.trieway.control.command;

import dev.trieway.forwarder.linux.Hangup;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandleProxies;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;

/**
 * Unix signals. The JDK supports {@code sun.misc.Signal} for want of another API (JEP 260), but
 * naming it draws a compiler warning that cannot be suppressed, so it is reached by reflection.
 */
final class Signals {
  private Signals() {}

  /** Like {@link #on} for SIGHUP, under {@code nohup} too. */
  static void onHangup(Runnable action) {
    if (!on("HUP", action)) {
      Hangup.stopIgnoring();
      on("HUP", action);
    }
  }

  /**
   * Runs the action, on a new thread, for each signal of this name, such as "TERM".
   *
   * @return false if the process was started with the signal ignored, which it then stays
   */
  static boolean on(String name, Runnable action) {
    try {
      Class<?> signal = Class.forName("sun.misc.Signal");
      Class<?> handler = Class.forName("sun.misc.SignalHandler");
      MethodHandle run =
          MethodHandles.publicLookup()
              .findVirtual(Runnable.class, "run", MethodType.methodType(void.class))
              .bindTo(action);
      Object previous =
          signal
              .getMethod("handle", signal, handler)
              .invoke(
                  null,
                  signal.getConstructor(String.class).newInstance(name),
                  MethodHandleProxies.asInterfaceInstance(
                      handler, MethodHandles.dropArguments(run, 0, signal)));
      return !handler.getField("SIG_IGN").get(null).equals(previous);
    } catch (ReflectiveOperationException e) {
      throw new IllegalStateException("this JVM cannot catch SIG" + name, e);
    }
  }
}
