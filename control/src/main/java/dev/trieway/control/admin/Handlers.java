package dev.trieway.control.admin;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.trieway.control.base.Failure;
import java.io.IOException;
import java.io.InputStream;
import java.util.Collection;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CountDownLatch;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * What a router does for each {@link Call}. A handler has a thread to itself, so it may block, on
 * the client or on the control thread. What it throws reaches the user through {@link Failure#of}.
 */
public final class Handlers {
  /** Answers with one reply. */
  public interface Answer<Q, R> {
    R answer(Q request) throws IOException, InterruptedException;
  }

  /** Changes the router, and answers with one reply. The user's name is for the log. */
  public interface Change<Q, R> {
    R change(Q request, String user);
  }

  /** Answers with any number of replies, and may read the client's input. */
  public interface Stream<Q, R> {
    void stream(Q request, Exchange<R> exchange) throws IOException, InterruptedException;
  }

  private record Entry<Q, R>(Call<Q, R> call, Stream<Q, R> handler) {
    void run(String json, AdminConnection connection) throws IOException, InterruptedException {
      handler.stream(AdminProtocol.readRequest(json, call.request()), connection.exchange());
    }

    void run(Object request, Exchange<?> client, InputStream input, Consumer<Object> replies)
        throws IOException, InterruptedException {
      handler.stream(call.request().cast(request), new NestedExchange<>(client, input, replies));
    }
  }

  /** The exchange of a call that a handler makes for its client. */
  private record NestedExchange<R>(Exchange<?> client, InputStream input, Consumer<Object> replies)
      implements Exchange<R> {
    @Override
    public void send(R reply) {
      replies.accept(reply);
    }

    @Override
    public void flush() {}

    @Override
    public String user() {
      return client.user();
    }

    @Override
    public boolean isOpen() {
      return client.isOpen();
    }
  }

  private final Map<String, Entry<?, ?>> entries = new ConcurrentHashMap<>();

  private final CountDownLatch opened = new CountDownLatch(1);

  /** Registers the handler of a call with one reply. */
  public <Q, R> void answer(Call<Q, R> call, Answer<Q, R> handler) {
    stream(call, (request, exchange) -> exchange.send(handler.answer(request)));
  }

  /** Registers the handler of a call with one reply for each row. */
  public <Q, R> void list(Call<Q, R> call, Answer<Q, Collection<R>> handler) {
    stream(
        call,
        (request, exchange) -> {
          for (R row : handler.answer(request)) {
            exchange.send(row);
          }
        });
  }

  /** Registers the handler of a call that changes something. */
  public <Q, R> void change(Call<Q, R> call, Change<Q, R> handler) {
    stream(call, (request, exchange) -> exchange.send(handler.change(request, exchange.user())));
  }

  /** Registers the handler of a call that streams. */
  public <Q, R> void stream(Call<Q, R> call, Stream<Q, R> handler) {
    if (entries.putIfAbsent(call.name(), new Entry<>(call, handler)) != null) {
      throw new IllegalStateException(call.name() + " has two handlers");
    }
  }

  /** Replaces the registered handler of a call with one that fails for this reason. */
  public <Q, R> void refuse(Call<Q, R> call, String reason) {
    Stream<Q, R> refusal =
        (_, _) -> {
          throw Failure.failed(reason);
        };
    entries.put(call.name(), new Entry<>(call, refusal));
  }

  /** Starts serving calls, including those that have waited while the router started. */
  public void open() {
    opened.countDown();
  }

  /**
   * {@return a caller through which a handler runs other handlers, on its own thread and on behalf
   * of its client}
   */
  public Caller callerFor(Exchange<?> client) {
    return new Caller() {
      @Override
      public <Q, R> void upload(
          Call<Q, R> call, Q request, @Nullable InputStream input, Consumer<R> replies) {
        try {
          Objects.requireNonNull(entries.get(call.name()))
              .run(
                  request,
                  client,
                  input == null ? InputStream.nullInputStream() : input,
                  reply -> replies.accept(call.reply().cast(reply)));
        } catch (IOException | InterruptedException e) {
          throw Failure.of(e);
        }
      }
    };
  }

  /** Runs the handler that a REQUEST frame's payload names. */
  void dispatch(byte[] request, AdminConnection connection)
      throws IOException, InterruptedException {
    if (request.length == 0 || request[0] != AdminProtocol.VERSION) {
      throw Failure.failed(
          "the router speaks version "
              + AdminProtocol.VERSION
              + " of the admin protocol and this command another; use the router's own trieway");
    }
    opened.await();
    String[] nameAndJson = new String(request, 1, request.length - 1, UTF_8).split("\n", 2);
    Entry<?, ?> entry = entries.get(nameAndJson[0]);
    if (entry == null || nameAndJson.length < 2) {
      throw Failure.failed("the router does not know the request '" + nameAndJson[0] + "'");
    }

    entry.run(nameAndJson[1], connection);
  }
}
