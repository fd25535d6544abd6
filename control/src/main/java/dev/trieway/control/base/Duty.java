package dev.trieway.control.base;

/** Work that the control thread offers a turn in every cycle. */
@FunctionalInterface
public interface Duty {
  /**
   * Does one slice, of about a millisecond, and never blocks.
   *
   * @return how much was done; the thread may sleep once every duty returns zero
   */
  int doWork(long nowNs);
}
