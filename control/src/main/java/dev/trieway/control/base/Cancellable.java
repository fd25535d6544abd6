package dev.trieway.control.base;

/** A timer or a duty of the control thread. */
public interface Cancellable {
  /** Prevents further runs. Any thread may call it, and more than once. */
  void cancel();
}
