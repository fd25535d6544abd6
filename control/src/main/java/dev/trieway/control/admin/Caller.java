package dev.trieway.control.admin;

import dev.trieway.control.base.Failure;
import java.io.InputStream;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Calls a running router. Every method throws the router's {@link Failure}, or one of its own. */
public interface Caller {
  /** Like {@link #stream}, and sends any input as fast as the handler reads it. */
  <Q, R> void upload(Call<Q, R> call, Q request, @Nullable InputStream input, Consumer<R> replies);

  /** Hands over each reply as it comes. A slow consumer slows the handler. */
  default <Q, R> void stream(Call<Q, R> call, Q request, Consumer<R> replies) {
    upload(call, request, null, replies);
  }

  /** {@return all the replies of a call} */
  default <Q, R> List<R> list(Call<Q, R> call, Q request) {
    List<R> replies = new ArrayList<>();
    stream(call, request, replies::add);
    return replies;
  }

  /** {@return the one reply of a call} */
  default <Q, R> R call(Call<Q, R> call, Q request) {
    List<R> replies = list(call, request);
    if (replies.size() != 1) {
      throw Failure.failed("the router sent " + replies.size() + " replies to " + call.name());
    }
    return replies.getFirst();
  }
}
