package dev.trieway.forwarder;

import java.util.List;

/**
 * What is fixed for the life of a {@link Dataplane}.
 *
 * @param cpus the CPU of each worker, or empty to leave them to the scheduler
 * @param busyPoll whether idle workers spin, and never sleep
 * @param icmpRate the most ICMP errors a second, of "too big" and of all others each; 0 for none
 */
public record DataplaneSettings(int workers, List<Integer> cpus, boolean busyPoll, int icmpRate) {
  public DataplaneSettings {
    cpus = List.copyOf(cpus);
    if (workers < 1) {
      throw new IllegalArgumentException("there must be a worker");
    }
    if (!cpus.isEmpty() && cpus.size() != workers) {
      throw new IllegalArgumentException(workers + " workers need as many CPUs, not " + cpus);
    }
  }

  /** Whether at least one of the process's CPUs is left over for threads other than the workers. */
  boolean leavesSpareCpu(List<Integer> allowedCpus) {
    return cpus.isEmpty() ? allowedCpus.size() > workers : !cpus.containsAll(allowedCpus);
  }
}
