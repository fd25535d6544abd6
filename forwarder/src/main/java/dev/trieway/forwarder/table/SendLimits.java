package dev.trieway.forwarder.table;

/**
 * Which redirected frames an interface can send. It would drop the others without counting them.
 *
 * @param cpus it sends only from the CPUs whose numbers are below this
 * @param minFirstBuffer how many bytes a multi-buffer frame must have in its first buffer
 */
public record SendLimits(int cpus, int minFirstBuffer) {
  public static final int EVERY_CPU = Integer.MAX_VALUE;

  /** For an interface that sends no frame in several buffers. */
  public static final int ONE_BUFFER = Integer.MAX_VALUE;

  public static final SendLimits NONE = new SendLimits(EVERY_CPU, 0);
}
