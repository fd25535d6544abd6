package dev.trieway.control.routing;

/** A well-formed change is refused, and every table is as it was. The message is for the user. */
public final class RouteException extends IllegalStateException {
  private static final long serialVersionUID = 1;

  public RouteException(String message) {
    super(message);
  }

  RouteException(String message, Throwable cause) {
    super(message, cause);
  }
}
