package dev.trieway.control.routing.nexthop;

/** A change could be neither finished nor undone, so forwarding may be wrong. A router exits. */
public final class BrokenTables extends Error {
  private static final long serialVersionUID = 1;

  private BrokenTables(RuntimeException cause) {
    super("the tables are half changed: " + cause.getMessage(), cause);
  }

  /** Runs a step that cannot be refused. */
  public static void mustSucceed(Runnable step) {
    try {
      step.run();
    } catch (RuntimeException e) {
      throw new BrokenTables(e);
    }
  }
}
