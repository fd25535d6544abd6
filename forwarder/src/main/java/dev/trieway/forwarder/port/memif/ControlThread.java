package dev.trieway.forwarder.port.memif;

import dev.trieway.forwarder.linux.EventFd;
import java.io.IOException;

/** A thread that waits on control sockets, and can be stopped at once in the middle of a wait. */
final class ControlThread implements AutoCloseable {
  private final EventFd stopSignal = EventFd.create();
  private final Thread thread;

  ControlThread(String name, Runnable work) throws IOException {
    thread = Thread.ofPlatform().name(name).daemon().unstarted(work);
  }

  void start() {
    thread.start();
  }

  /**
   * {@return a descriptor that becomes readable on close} Waits in system calls need it, since they
   * ignore interrupts.
   */
  EventFd stopSignal() {
    return stopSignal;
  }

  /** Interrupts the thread and waits for its end, after which its descriptors are safe to close. */
  @Override
  public void close() {
    thread.interrupt();
    stopSignal.signal();
    boolean interrupted = false;
    while (thread.isAlive()) {
      try {
        thread.join();
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    stopSignal.close();
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }
}
