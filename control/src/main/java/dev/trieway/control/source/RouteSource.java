package dev.trieway.control.source;

/** A running source of routes. Not for the control thread. */
interface RouteSource extends AutoCloseable {
  /** Gets all routes again, because what they translate to may have changed. */
  void refresh();

  /** {@return whether routes can come} */
  boolean isConnected();

  SourceStats stats();

  /** Stops reading. The routes stay. */
  @Override
  void close();

  ChangeQueue feed();
}
