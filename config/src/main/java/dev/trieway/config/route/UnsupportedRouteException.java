package dev.trieway.config.route;

/** A route that is well formed, but that Trieway cannot honour. */
public final class UnsupportedRouteException extends IllegalArgumentException {
  private static final long serialVersionUID = 1;

  public UnsupportedRouteException(String what) {
    super(what + " are not supported");
  }
}
