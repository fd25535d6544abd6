package dev.trieway.control.admin;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.trieway.control.Trieway;
import dev.trieway.control.base.Failure;
import dev.trieway.fib.Prefix;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.SequenceInputStream;
import java.net.StandardProtocolFamily;
import java.net.UnixDomainSocketAddress;
import java.nio.ByteBuffer;
import java.nio.channels.Channels;
import java.nio.channels.ServerSocketChannel;
import java.nio.channels.SocketChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.ArrayList;
import java.util.List;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.atomic.AtomicLong;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

@Timeout(180)
final class AdminSocketTest {
  record Note(String freeText, Prefix prefix) {}

  private static final Note NOTE = new Note("a \"b\"\n\u001b", Prefix.parse("2001:db8::/32"));
  private static final Call<Note, Note> ECHO = new Call<>("echo", Note.class, Note.class);
  private static final Call<Call.Nothing, byte[]> BYTES =
      new Call<>("bytes", Call.Nothing.class, byte[].class);

  @TempDir Path folder;
  private final Handlers handlers = new Handlers();
  private Path socket;
  private AdminServer server;
  private AdminClient client;

  @BeforeEach
  void listen() {
    socket = folder.resolve("admin.sock");
    handlers.answer(ECHO, note -> note);
    handlers.open();
    server = AdminServer.listen(socket, handlers);
    client = new AdminClient(socket);
  }

  @AfterEach
  void stop() {
    server.close();
  }

  @Test
  void refusedCallIsAlsoRefusedToACommandThatRunsInTheRouter() {
    Call<Note, Note> relay = new Call<>("relay", Note.class, Note.class);
    handlers.stream(
        relay, (note, exchange) -> exchange.send(handlers.callerFor(exchange).call(ECHO, note)));
    assertThat(client.call(relay, NOTE)).isEqualTo(NOTE);

    handlers.refuse(ECHO, "not here");
    assertThatThrownBy(() -> client.call(ECHO, NOTE)).hasMessage("not here");
    assertThatThrownBy(() -> client.call(relay, NOTE)).hasMessage("not here");
  }

  @Test
  void socketIsForItsOwnerAndGoesWithTheServer() throws IOException {
    assertThat(PosixFilePermissions.toString(Files.getPosixFilePermissions(socket)))
        .isEqualTo("rw-------");
    server.close();
    assertThat(socket).doesNotExist();
    assertThatThrownBy(() -> client.call(ECHO, NOTE)).hasMessageContaining("no router listens");
  }

  @Test
  void liveSocketAndOtherFilesAreLeftAlone() throws IOException {
    assertThatThrownBy(() -> AdminServer.listen(socket, handlers))
        .hasMessageContaining("a router is running there");
    assertThat(client.call(ECHO, NOTE)).isEqualTo(NOTE);

    Path file = Files.writeString(folder.resolve("notes"), "mine");
    assertThatThrownBy(() -> AdminServer.listen(file, handlers))
        .hasMessageContaining("not a socket");
    assertThat(file).hasContent("mine");
    assertThatThrownBy(() -> AdminServer.listen(folder.resolve("x".repeat(110)), handlers))
        .hasMessageContaining("at most 106 bytes");
  }

  @Test
  void staleSocketIsReplaced() throws IOException {
    server.close();
    try (ServerSocketChannel dead = ServerSocketChannel.open(StandardProtocolFamily.UNIX)) {
      dead.bind(UnixDomainSocketAddress.of(socket));
    }
    assertThat(socket).exists();
    server = AdminServer.listen(socket, handlers);
    assertThat(client.call(ECHO, NOTE)).isEqualTo(NOTE);
  }

  @Test
  void uploadComesBackWholeWhileBothDirectionsStream() {
    handlers.stream(
        BYTES,
        (_, exchange) -> {
          InputStream in = exchange.input();
          for (byte[] part = in.readNBytes(1000); part.length > 0; part = in.readNBytes(1000)) {
            exchange.send(part);
          }
        });
    byte[] data = new byte[8 << 20];
    new Random(1).nextBytes(data);
    ByteBuffer back = ByteBuffer.allocate(data.length);
    client.upload(BYTES, Call.NOTHING, new ByteArrayInputStream(data), back::put);
    assertThat(back.flip()).isEqualTo(ByteBuffer.wrap(data));
  }

  @Test
  void refusalReachesAClientThatIsStillUploading() {
    handlers.stream(
        BYTES,
        (_, _) -> {
          throw Failure.badInput("line 1: no");
        });
    InputStream data = new ByteArrayInputStream(new byte[8 << 20]);
    assertThatThrownBy(() -> client.upload(BYTES, Call.NOTHING, data, _ -> {}))
        .hasMessage("line 1: no")
        .extracting("status")
        .isEqualTo(2);
  }

  @Test
  void uploadCutShortIsNotTakenForWhole() {
    CompletableFuture<Boolean> whole = new CompletableFuture<>();
    handlers.stream(
        BYTES,
        (_, exchange) -> {
          try {
            exchange.input().transferTo(OutputStream.nullOutputStream());
            whole.complete(true);
          } finally {
            whole.complete(false);
          }
        });
    InputStream broken =
        new SequenceInputStream(
            new ByteArrayInputStream(new byte[100]),
            new InputStream() {
              @Override
              public int read() throws IOException {
                throw new IOException("bad disk");
              }
            });
    assertThatThrownBy(() -> client.upload(BYTES, Call.NOTHING, broken, _ -> {}))
        .hasMessage("bad disk");
    assertThat(whole.join()).isFalse();
  }

  @Test
  void clientsThatNeitherAskNorReadLockNobodyOut() throws IOException {
    AtomicLong sent = new AtomicLong();
    AtomicInteger running = new AtomicInteger();
    handlers.stream(
        BYTES,
        (_, exchange) -> {
          running.incrementAndGet();
          try {
            for (int i = 0; i < 100_000; i++) {
              exchange.send(new byte[1000]);
              sent.addAndGet(1000);
            }
          } finally {
            running.decrementAndGet();
          }
        });
    List<SocketChannel> idle = new ArrayList<>();
    try {
      for (int i = 0; i < 3 * AdminServer.MAX_CLIENTS; i++) {
        idle.add(SocketChannel.open(UnixDomainSocketAddress.of(socket)));
      }
      idle.getLast().write(ByteBuffer.wrap(AdminProtocol.request(BYTES, Call.NOTHING)));
      Trieway.await("replies to pile up", () -> sent.get() > 100_000);
      assertThat(client.call(ECHO, NOTE)).isEqualTo(NOTE);
    } finally {
      for (SocketChannel channel : idle) {
        channel.close();
      }
    }
    Trieway.await("the handler to notice", () -> running.get() == 0);
    assertThat(sent.get()).as("bytes made for a client that read none").isLessThan(4 << 20);
  }

  @Test
  void malformedFramesEndOnlyTheirConnection() throws IOException {
    assertThat(answerTo("GET / HTTP/1.1\r\n\r\n".getBytes(UTF_8))).isEmpty();
    assertThat(answerTo(new byte[4])).isEmpty();
    assertThat(answerTo(AdminProtocol.frame(AdminProtocol.DATA, new byte[1]))).isEmpty();
    assertThat(answerTo(request("\2echo\n{}"))).contains("speaks version 1");
    assertThat(answerTo(request("\1other\n{}"))).contains("does not know the request 'other'");
    assertThat(answerTo(request("\1echo\n{"))).contains("malformed JSON");
    assertThat(client.call(ECHO, NOTE)).isEqualTo(NOTE);
  }

  private static byte[] request(String payload) {
    return AdminProtocol.frame(AdminProtocol.REQUEST, payload.getBytes(UTF_8));
  }

  private String answerTo(byte[] bytes) throws IOException {
    try (SocketChannel channel = SocketChannel.open(UnixDomainSocketAddress.of(socket))) {
      channel.write(ByteBuffer.wrap(bytes));
      return new String(Channels.newInputStream(channel).readAllBytes(), UTF_8);
    }
  }
}
