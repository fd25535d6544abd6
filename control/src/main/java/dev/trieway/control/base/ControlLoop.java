package dev.trieway.control.base;

import java.lang.invoke.VarHandle;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import org.agrona.concurrent.Agent;
import org.agrona.concurrent.AgentInvoker;
import org.agrona.concurrent.ManyToOneConcurrentArrayQueue;
import org.agrona.concurrent.NanoClock;
import org.jspecify.annotations.Nullable;

/**
 * The control thread. A cycle runs a slice of the queued tasks, the timers that are due, and a
 * slice of every duty. Any thread may call any method. Futures complete on the control thread.
 */
public final class ControlLoop implements Executor, AutoCloseable {
  /** How many tasks can wait. */
  public static final int CAPACITY = 1024;

  private static final long TASK_SLICE_NS = 1_000_000;
  private static final long LONGEST_SLEEP_NS = 250_000_000;
  private static final long FULL_RING_PAUSE_NS = 100_000;

  private final ManyToOneConcurrentArrayQueue<Task<?>> ring =
      new ManyToOneConcurrentArrayQueue<>(CAPACITY);
  private final List<Duty> duties = new CopyOnWriteArrayList<>();
  private final List<Job> jobs = new CopyOnWriteArrayList<>();
  private final NanoClock clock;
  private final Schedule schedule;
  private final Consumer<Throwable> errors;
  private final Thread thread = new Thread(this::run, "trieway-control");

  private volatile boolean sleeping;
  private volatile boolean closing;
  private volatile boolean stopped;

  private ControlLoop(NanoClock clock, Consumer<Throwable> errors) {
    this.clock = clock;
    schedule = new Schedule(clock.nanoTime());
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

  /** {@return the time by which timers run} Whatever has a timeout reads this clock. */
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
    Task<T> task = new Task<>(work, errors);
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
    return resultOf(inLoop() ? new Task<>(work, errors).run() : submit(work));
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
    Job job = new Job(slice, new CompletableFuture<>());
    jobs.add(job);
    wakeOrReject();
    return job.result();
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
   * allocates nothing, so a forwarder may call it.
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
    Cancellable timer = schedule.add(nowNs() + delay.toNanos(), periodNs, action);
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
    jobs.forEach(job -> job.result().completeExceptionally(stopping()));
  }

  private static RejectedExecutionException stopping() {
    return new RejectedExecutionException("the router is stopping");
  }

  private void run() {
    try (AgentInvoker cycle = new AgentInvoker(errors::accept, null, new Cycle())) {
      cycle.start();
      while (cycle.isRunning() && !(closing && ring.isEmpty())) {
        if (cycle.invoke() == 0) {
          sleep(cycle);
        }
      }
    } finally {
      closing = true;
      stopped = true;
      rejectLeftovers();
    }
  }

  /** Work published before the flag was raised is found by the extra cycle; later work unparks. */
  private void sleep(AgentInvoker cycle) {
    sleeping = true;
    VarHandle.fullFence();
    if (cycle.invoke() == 0 && !closing) {
      LockSupport.parkNanos(Math.min(LONGEST_SLEEP_NS, schedule.untilNextNs(nowNs())));
    }
    sleeping = false;
  }

  private final class Cycle implements Agent {
    @Override
    public int doWork() {
      long nowNs = nowNs();
      int work = 0;
      for (Task<?> task = ring.poll(); task != null; task = ring.poll()) {
        var _ = task.run();
        work++;
        if (nowNs() - nowNs > TASK_SLICE_NS) {
          break;
        }
      }
      work += schedule.runDue(nowNs, errors);
      for (Duty duty : duties) {
        try {
          work += duty.doWork(nowNs);
        } catch (RuntimeException e) {
          errors.accept(e);
        }
      }
      work += jobs.size();
      // Not in one removeIf, which would hold the list's lock while the slices run.
      jobs.forEach(job -> job.advance(errors));
      jobs.removeIf(job -> job.result().isDone());
      return work;
    }

    @Override
    public String roleName() {
      return "control";
    }
  }

  private record Job(BooleanSupplier slice, CompletableFuture<Boolean> result) {
    void advance(Consumer<Throwable> errors) {
      try {
        if (!result.isDone() && slice.getAsBoolean()) {
          result.complete(true);
        }
      } catch (RuntimeException e) {
        result.completeExceptionally(e);
      } catch (Error e) {
        errors.accept(e);
        result.completeExceptionally(e);
      }
    }
  }

  private static final class Task<T extends @Nullable Object> {
    final CompletableFuture<T> result = new CompletableFuture<>();
    private final Callable<T> work;

    private final Consumer<Throwable> errors;

    Task(Callable<T> work, Consumer<Throwable> errors) {
      this.errors = errors;
      this.work = work;
    }

    CompletableFuture<T> run() {
      try {
        result.complete(work.call());
      } catch (Exception e) {
        result.completeExceptionally(e);
      } catch (Error e) {
        errors.accept(e);
        result.completeExceptionally(e);
      }
      return result;
    }
  }
}
