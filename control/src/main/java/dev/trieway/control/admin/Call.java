package dev.trieway.control.admin;

/**
 * One thing that a client can ask of a router. Keep the constant apart from its handler, so that a
 * client loads none of the router.
 *
 * @param name what the request is called on the socket, such as "route.show"
 * @param request the record that the client sends, as {@link dev.trieway.control.base.Json} maps
 *     it; a {@code String} travels as it is
 * @param reply the record that the router answers with, any number of times; {@code byte[]} travels
 *     as it is
 */
public record Call<Q, R>(String name, Class<Q> request, Class<R> reply) {
  /** The request or reply of a call that needs none. */
  public record Nothing() {}

  public static final Nothing NOTHING = new Nothing();
}
