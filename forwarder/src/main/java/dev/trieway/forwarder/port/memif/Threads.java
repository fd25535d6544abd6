package dev.trieway.forwarder.port.memif;

/** Ends the threads that talk on control sockets. */
final class Threads {
  private Threads() {}

  /** Interrupts a thread and waits for its end, after which its descriptors are safe to close. */
  static void stop(Thread thread) {
    thread.interrupt();
    boolean interrupted = false;
    while (thread.isAlive()) {
      try {
        thread.join();
      } catch (InterruptedException e) {
        interrupted = true;
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }
}
