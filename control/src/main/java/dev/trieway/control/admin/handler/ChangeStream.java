package dev.trieway.control.admin.handler;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.trieway.config.input.InputLimits;
import dev.trieway.config.problem.Place;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteAttributes;
import dev.trieway.config.route.RouteChange;
import dev.trieway.control.admin.Caller;
import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Json;
import dev.trieway.control.routing.ChangeList;
import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.io.BufferedInputStream;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Enumeration;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;
import java.util.stream.IntStream;

/**
 * Route changes on the admin socket. The command has parsed them, so they travel as values.
 *
 * <pre>
 * change  shape (1 byte) | position in the input (8) | IPv6 (1) | high bits (8) | low bits (8)
 *         | prefix length (1) | number of its attributes (4), counted from 0
 *         and if that number is new: length (4) | the attributes in JSON
 * </pre>
 */
public final class ChangeStream {
  private static final int CHANGES_PER_CHUNK = 512;
  private static final int MAX_ATTRIBUTES_BYTES = 1 << 20;

  private ChangeStream() {}

  /** Has a router make the changes of one input, all or none. */
  public static RouteCalls.Changed send(Caller router, List<RouteChange> changes, boolean updates) {
    Place input = changes.isEmpty() ? Place.wholeFile("") : changes.getFirst().place();
    List<RouteCalls.Changed> replies = new ArrayList<>();
    router.upload(
        RouteCalls.CHANGE,
        new RouteCalls.Upload(input.file(), input.unit(), updates),
        encode(changes),
        replies::add);
    return replies.getFirst();
  }

  /** {@return the changes as bytes, which are made as they are read} */
  @SuppressWarnings("JdkObsolete") // SequenceInputStream's signature has the Enumeration.
  private static InputStream encode(List<RouteChange> changes) {
    Map<RouteAttributes, Integer> numbers = new HashMap<>();
    Iterator<InputStream> chunks =
        IntStream.iterate(0, start -> start < changes.size(), start -> start + CHANGES_PER_CHUNK)
            .mapToObj(start ->
                chunk(
                    changes.subList(start, Math.min(changes.size(), start + CHANGES_PER_CHUNK)),
                    numbers))
            .iterator();
    return new SequenceInputStream(
        new Enumeration<>() {
          @Override
          public boolean hasMoreElements() {
            return chunks.hasNext();
          }

          @Override
          public InputStream nextElement() {
            return chunks.next();
          }
        });
  }

  private static InputStream chunk(
      List<RouteChange> changes, Map<RouteAttributes, Integer> numbers) {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (DataOutputStream out = new DataOutputStream(bytes)) {
      for (RouteChange change : changes) {
        Prefix prefix = change.route().prefix();
        out.write(ChangeList.shape(change));
        out.writeLong(change.place().position());
        out.writeBoolean(prefix.family() == Family.IPV6);
        out.writeLong(prefix.address().high());
        out.writeLong(prefix.address().low());
        out.write(prefix.length());
        int next = numbers.size();
        int number = numbers.computeIfAbsent(change.route().attributes(), _ -> next);
        out.writeInt(number);
        if (number == next) {
          byte[] json = Json.write(change.route().attributes()).getBytes(UTF_8);
          out.writeInt(json.length);
          out.write(json);
        }
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return new ByteArrayInputStream(bytes.toByteArray());
  }

  static void decode(RouteCalls.Upload upload, InputStream bytes, Consumer<RouteChange> changes)
      throws IOException {
    DataInputStream in = new DataInputStream(new BufferedInputStream(bytes));
    List<RouteAttributes> known = new ArrayList<>();
    long count = 0;
    for (int shape = in.read(); shape >= 0; shape = in.read()) {
      if (++count > InputLimits.ROUTES) {
        throw Failure.badInput(
            "a batch has at most " + Amounts.counted(InputLimits.ROUTES, "change"));
      }
      Place place = new Place(upload.file(), upload.unit(), in.readLong());
      Family family = in.readBoolean() ? Family.IPV6 : Family.IPV4;
      Prefix prefix =
          new Prefix(new Address(family, in.readLong(), in.readLong()), in.readUnsignedByte());
      int number = in.readInt();
      if (number == known.size()) {
        int length = in.readInt();
        if (length > MAX_ATTRIBUTES_BYTES) {
          throw Failure.badInput(
              "a route is at most " + Amounts.bytes(MAX_ATTRIBUTES_BYTES) + " long");
        }
        known.add(Json.read(new String(in.readNBytes(length), UTF_8), RouteAttributes.class));
      }
      changes.accept(ChangeList.change(shape, new Route(prefix, known.get(number)), 0, place));
    }
  }
}
