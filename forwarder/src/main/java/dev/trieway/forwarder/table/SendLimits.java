package dev.trieway.forwarder.table;

/**
 * Which redirected frames an interface can send. It would lose the others in silence.
 *
 * @param cpus it sends only from the CPUs whose numbers are below this
 * @param leastFirstBuffer how many bytes a frame in several buffers must have in its first
 */
public record SendLimits(int cpus, int minFirstBuffer) {
  public static final int EVERY_CPU = Integer.MAX_VALUE;

  /** For an interface that sends no frame in several buffers. */
  public static final int ONE_BUFFER = Integer.MAX_VALUE;

  public static final SendLimits NONE = new SendLimits(EVERY_CPU, 0);
}
