package dev.trieway.control.base;

import java.util.Comparator;
import java.util.concurrent.PriorityBlockingQueue;
import java.util.function.Consumer;

/** The control thread's timers. Any thread adds and cancels; the control thread runs them. */
final class Schedule {
  private static final int TIMERS_PER_CYCLE = 64;

  private final PriorityBlockingQueue<Timer> timers;

  Schedule(long originNs) {
    timers =
        new PriorityBlockingQueue<>(16, Comparator.comparingLong(timer -> timer.dueNs - originNs));
  }

  /** A period of zero makes a timer that runs once. */
  Cancellable add(long dueNs, long periodNs, Runnable action) {
    Timer timer = new Timer(dueNs, periodNs, action);
    timers.add(timer);
    return timer;
  }

  int runDue(long nowNs, Consumer<Throwable> errors) {
    int count = 0;
    while (count < TIMERS_PER_CYCLE && untilNextNs(nowNs) <= 0) {
      Timer timer = timers.poll();
      if (timer == null) {
        break;
      }
      if (timer.dueNs - nowNs > 0) { // the one that was due has just been cancelled
        timers.add(timer);
        break;
      }
      count++;
      timer.run(nowNs, errors);
    }
    return count;
  }

  long untilNextNs(long nowNs) {
    Timer next = timers.peek();
    return next == null ? Long.MAX_VALUE : next.dueNs - nowNs;
  }

  private final class Timer implements Cancellable {
    private final long periodNs;
    private final Runnable action;
    private volatile long dueNs;
    private volatile boolean cancelled;

    Timer(long dueNs, long periodNs, Runnable action) {
      this.dueNs = dueNs;
      this.periodNs = periodNs;
      this.action = action;
    }

    void run(long nowNs, Consumer<Throwable> errors) {
      if (cancelled) {
        return;
      }
      if (periodNs > 0) {
        dueNs = nowNs + periodNs;
        timers.add(this);
      }
      try {
        action.run();
      } catch (RuntimeException e) {
        errors.accept(e);
      }
    }

    @Override
    public void cancel() {
      cancelled = true;
      timers.remove(this);
    }
  }
}
