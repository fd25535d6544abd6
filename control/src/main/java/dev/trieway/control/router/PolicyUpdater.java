package dev.trieway.control.router;

import dev.trieway.config.Config;
import dev.trieway.control.base.Failure;
import dev.trieway.fib.TableFullException;
import dev.trieway.forwarder.Dataplane;
import dev.trieway.forwarder.policy.AddressClasses;
import dev.trieway.forwarder.policy.Policy;
import dev.trieway.forwarder.policy.PolicyTable;
import dev.trieway.forwarder.table.NextHopTable;
import java.util.function.Supplier;

/**
 * Keeps the dataplane's policy in step with the config, so that no open port is ever without its
 * filter.
 */
record PolicyUpdater(Dataplane dataplane) {
  /** Throws if a policy is past a limit that only building it shows. */
  static void check(Config config) {
    if (!config.policy().isEmpty()) {
      build(
              config,
              () ->
                  new PolicyTable(
                      config.policy(), new NextHopTable(), 1, AddressClasses.SPARE_ROWS))
          .close();
    }
  }

  void follow(Config config) {
    set(config, config.policy());
  }

  /**
   * Makes a change of ports and routes, and then swaps the policy. The ports that the change adds
   * have their filters before it starts, and the others keep theirs until it has succeeded.
   *
   * @param change undoes itself if it throws
   * @param finish closes the old ports. From here on a failure leaves the new config in force.
   */
  <T> T change(Config old, Config next, Supplier<T> change, Runnable finish) {
    Policy current = dataplane.policy().get();
    if (next.policy().equals(current)) {
      T result = change.get();
      finish.run();
      return result;
    }
    PolicyTable table = build(next, () -> dataplane.policy().compile(next.policy()));
    T result;
    try {
      set(next, current.extendedTo(new ConfigChange(old, next).portsAdded(), next.policy()));
      result = change.get();
    } catch (RuntimeException refused) {
      table.close();
      follow(old);
      throw refused;
    }
    try {
      finish.run();
    } catch (RuntimeException e) {
      // Old and new ports may both be open, and the policy in force has filters for both.
      table.close();
      throw e;
    }
    dataplane.policy().set(table);
    return result;
  }

  /** Throws if a filtered port's transit would reach Linux unfiltered. */
  void checkInForce(Config config) {
    String fault = dataplane.filterFault(config.policy());
    if (fault != null) {
      throw Failure.failed(fault);
    }
  }

  private void set(Config config, Policy policy) {
    if (!policy.equals(dataplane.policy().get())) {
      dataplane.policy().set(build(config, () -> dataplane.policy().compile(policy)));
    }
  }

  private static PolicyTable build(Config config, Supplier<PolicyTable> builder) {
    try {
      return builder.get();
    } catch (IllegalArgumentException | TableFullException e) {
      throw Failure.badInput(config.file() + ": " + e.getMessage());
    }
  }
}
