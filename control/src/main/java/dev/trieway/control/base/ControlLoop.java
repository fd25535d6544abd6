package dev.trieway.control.base;

import java.lang.invoke.VarHandle;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.DelayQueue;
import java.util.concurrent.Delayed;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.Predicate;
import org.agrona.concurrent.ManyToOneConcurrentArrayQueue;
import org.agrona.concurrent.NanoClock;
import org.jspecify.annotations.Nullable;

/**
 * The control thread. A cycle runs a slice of the queued tasks, the timers that are due, and a
 * slice of every duty and job. Any thread may call any method. Futures complete on the control
 * thread.
 *
 * <p>Netty's event loops do not fit: they read the clock only after every 64 tasks, and one task
 * here may take a millisecond. The JDK's executors take a lock to wake, which a worker must not do.
 */
public final class ControlLoop implements Executor, AutoCloseable {
  /** How many tasks can wait. */
  public static final int CAPACITY = 1024;

  private static final long TASK_SLICE_NS = 1_000_000;
  private static final int TIMERS_PER_CYCLE = 64;
  private static final long LONGEST_SLEEP_NS = 250_000_000;
  private static final long FULL_RING_PAUSE_NS = 100_000;

  private final ManyToOneConcurrentArrayQueue<Task<?>> ring =
      new ManyToOneConcurrentArrayQueue<>(CAPACITY);
  private final List<Duty> duties = new CopyOnWriteArrayList<>();
  private final List<Task<Boolean>> jobs = new CopyOnWriteArrayList<>();
  private final DelayQueue<Timer> timers = new DelayQueue<>();
  private final NanoClock clock;
  private final Consumer<Throwable> errors;
  private final Thread thread = new Thread(this::run, "trieway-control");

  private volatile boolean sleeping;
  private volatile boolean closing;
  private volatile boolean stopped;

  private ControlLoop(NanoClock clock, Consumer<Throwable> errors) {
    this.clock = clock;
    this.errors = errors;
  }

  /**
   * Starts the thread. What a duty or a timer throws goes to {@code errors}, and so does any {@link
   * Error}, which may have left a change half made.
   */
  public static ControlLoop start(NanoClock clock, Consumer<Throwable> errors) {
    ControlLoop loop = new ControlLoop(clock, errors);
    loop.thread.setDaemon(true);
    loop.thread.start();
    return loop;
  }

  /** {@return the time on the clock that timers use} Every timeout must use this clock. */
  public long nowNs() {
    return clock.nanoTime();
  }

  /** {@return whether the caller is the control thread} */
  public boolean inLoop() {
    return Thread.currentThread().equals(thread);
  }

  /**
   * Queues a task. Tasks of one thread run in their order. While the ring is full it waits, except
   * on the control thread, whose future then fails with {@link RejectedExecutionException}.
   */
  public <T extends @Nullable Object> CompletableFuture<T> submit(Callable<T> work) {
    Task<T> task = new Task<>(work, _ -> true);
    while (!closing) {
      if (ring.offer(task)) {
        wakeOrReject();
        return task.result;
      }
      if (inLoop() || Thread.currentThread().isInterrupted()) {
        return CompletableFuture.failedFuture(
            new RejectedExecutionException("the router is busy; try again"));
      }
      LockSupport.parkNanos(FULL_RING_PAUSE_NS);
    }
    return CompletableFuture.failedFuture(stopping());
  }

  /** Like {@link #submit}, for a task with no result. A failure goes to the error handler. */
  @Override
  public void execute(Runnable work) {
    var _ =
        submit(() -> ran(work))
            .whenComplete((done, failure) -> {
              if (failure instanceof Exception && !closing) {
                errors.accept(failure);
              }
            });
  }

  /** Runs a task, at once if on the control thread, and returns or throws what it did. */
  public <T extends @Nullable Object> T call(Callable<T> work) {
    return resultOf(inLoop() ? new Task<>(work, _ -> true).run() : submit(work));
  }

  /** Like {@link #call}, for a task with no result. */
  public void await(Runnable work) {
    call(() -> ran(work));
  }

  /**
   * Runs a long job, one slice in each cycle, until a slice returns true. Cancelling the future
   * ends the job.
   */
  public CompletableFuture<Boolean> inSlices(BooleanSupplier slice) {
    Task<Boolean> job = new Task<>(slice::getAsBoolean, finished -> finished);
    jobs.add(job);
    wakeOrReject();
    return job.result;
  }

  /**
   * Like {@link #inSlices}, but it waits for the end, and throws what a slice did. Not for the
   * control thread.
   */
  public void awaitSlices(BooleanSupplier slice) {
    resultOf(inSlices(slice));
  }

  private static <T extends @Nullable Object> T resultOf(CompletableFuture<T> work) {
    try {
      return work.join();
    } catch (CompletionException e) {
      throw e.getCause() instanceof RuntimeException cause ? cause : e;
    }
  }

  /** Gives a duty a turn in every cycle, and at least every 250 ms. See {@link #wake}. */
  public Cancellable addDuty(Duty duty) {
    duties.add(duty);
    wake();
    return () -> duties.remove(duty);
  }

  /** Runs an action once, after a delay. */
  public Cancellable after(Duration delay, Runnable action) {
    return addTimer(delay, 0, action);
  }

  /** Runs an action again and again, first after one period. */
  public Cancellable every(Duration period, Runnable action) {
    return addTimer(period, Math.max(1, period.toNanos()), action);
  }

  /**
   * Starts a cycle now, for a producer that has published work for a duty. It takes no lock and
   * allocates nothing, so a worker may call it.
   */
  public void wake() {
    // Orders the caller's publication before the load of the flag; sleep() does the reverse.
    VarHandle.fullFence();
    if (sleeping) {
      LockSupport.unpark(thread);
    }
  }

  /** Runs the tasks already queued, stops the thread and waits for it. Later tasks are rejected. */
  @Override
  public void close() {
    closing = true;
    LockSupport.unpark(thread);
    if (inLoop()) {
      return;
    }
    try {
      thread.join();
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  private static boolean ran(Runnable work) {
    work.run();
    return true;
  }

  private Cancellable addTimer(Duration delay, long periodNs, Runnable action) {
    Timer timer = new Timer(nowNs() + delay.toNanos(), periodNs, action);
    timers.add(timer);
    wake();
    return timer;
  }

  private void wakeOrReject() {
    wake();
    if (stopped) {
      rejectLeftovers();
    }
  }

  /** Once the thread has stopped, the lock makes each caller the ring's one consumer in turn. */
  private synchronized void rejectLeftovers() {
    for (Task<?> task = ring.poll(); task != null; task = ring.poll()) {
      task.result.completeExceptionally(stopping());
    }
    jobs.forEach(job -> job.result.completeExceptionally(stopping()));
  }

  private static RejectedExecutionException stopping() {
    return new RejectedExecutionException("the router is stopping");
  }

  private void run() {
    try {
      while (!(closing && ring.isEmpty())) {
        if (cycle() == 0) {
          sleep();
        }
      }
    } finally {
      closing = true;
      stopped = true;
      rejectLeftovers();
    }
  }

  /**
   * The extra cycle finds work published before the flag was set; later work unparks the thread.
   */
  private void sleep() {
    sleeping = true;
    VarHandle.fullFence();
    if (cycle() == 0 && !closing) {
      Timer next = timers.peek();
      long untilNextNs = next == null ? Long.MAX_VALUE : next.getDelay(TimeUnit.NANOSECONDS);
      LockSupport.parkNanos(Math.min(LONGEST_SLEEP_NS, untilNextNs));
    }
    sleeping = false;
  }

  /** Returns how much work was done. */
  @SuppressWarnings("ModifyCollectionInEnhancedForLoop") // The list is copied on write.
  private int cycle() {
    long startNs = nowNs();
    int work = 0;
    for (Task<?> task = ring.poll(); task != null; task = ring.poll()) {
      var _ = task.run();
      work++;
      if (nowNs() - startNs > TASK_SLICE_NS) {
        break;
      }
    }
    for (int i = 0; i < TIMERS_PER_CYCLE; i++) {
      Timer timer = timers.poll();
      if (timer == null) {
        break;
      }
      work += runReportingErrors(timer, startNs);
    }
    for (Duty duty : duties) {
      work += runReportingErrors(duty, startNs);
    }
    for (Task<Boolean> job : jobs) {
      work++;
      if (job.run().isDone()) {
        jobs.remove(job);
      }
    }
    return work;
  }

  private int runReportingErrors(Duty duty, long nowNs) {
    try {
      return duty.doWork(nowNs);
    } catch (RuntimeException | Error e) {
      errors.accept(e);
      return 0;
    }
  }

  /** Work with a future. A queued task runs once; a job runs until it gives a final result. */
  private final class Task<T extends @Nullable Object> {
    final CompletableFuture<T> result = new CompletableFuture<>();
    private final Callable<T> work;
    private final Predicate<T> isFinal;

    Task(Callable<T> work, Predicate<T> isFinal) {
      this.work = work;
      this.isFinal = isFinal;
    }

    CompletableFuture<T> run() {
      if (result.isCancelled()) {
        return result;
      }
      try {
        T value = work.call();
        if (isFinal.test(value)) {
          result.complete(value);
        }
      } catch (Exception e) {
        result.completeExceptionally(e);
      } catch (Error e) {
        errors.accept(e);
        result.completeExceptionally(e);
      }
      return result;
    }
  }

  /** A timer with a period of zero runs once. */
  private final class Timer implements Delayed, Duty, Cancellable {
    private final long periodNs;
    private final Runnable action;
    private volatile long dueNs;
    private volatile boolean cancelled;

    Timer(long dueNs, long periodNs, Runnable action) {
      this.dueNs = dueNs;
      this.periodNs = periodNs;
      this.action = action;
    }

    @Override
    public int doWork(long nowNs) {
      if (cancelled) {
        return 0;
      }
      if (periodNs > 0) {
        dueNs = nowNs() + periodNs;
        timers.add(this);
      }
      action.run();
      return 1;
    }

    @Override
    public void cancel() {
      cancelled = true;
      timers.remove(this);
    }

    @Override
    public long getDelay(TimeUnit unit) {
      return unit.convert(dueNs - nowNs(), TimeUnit.NANOSECONDS);
    }

    @Override
    public int compareTo(Delayed other) {
      return Long.signum(dueNs - ((Timer) other).dueNs);
    }
  }
}
