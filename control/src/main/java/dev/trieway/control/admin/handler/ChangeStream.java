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
import dev.trieway.control.routing.PrefixList;
import dev.trieway.fib.Prefix;
import java.io.BufferedInputStream;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.nio.ByteBuffer;
import java.util.AbstractList;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Consumer;

/**
 * Route changes on the admin socket. The command has parsed them, so they travel as values.
 *
 * <pre>
 * change  shape (1 byte) | position in the input (8) | its route, as a row of {@link PrefixList}
 *         and if the number of its attributes is new: length (4) | the attributes in JSON
 * </pre>
 */
public final class ChangeStream {
  private static final int CHANGES_PER_CHUNK = 512;
  private static final int CHANGE_BYTES = 1 + Long.BYTES + PrefixList.ROW_BYTES;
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
  private static InputStream encode(List<RouteChange> changes) {
    Map<RouteAttributes, Integer> numbers = new HashMap<>();
    return new SequenceInputStream(
        Collections.enumeration(
            new AbstractList<InputStream>() {
              @Override
              public int size() {
                return Math.ceilDiv(changes.size(), CHANGES_PER_CHUNK);
              }

              @Override
              public InputStream get(int index) {
                int start = index * CHANGES_PER_CHUNK;
                int end = Math.min(changes.size(), start + CHANGES_PER_CHUNK);
                ByteArrayOutputStream chunk = new ByteArrayOutputStream();
                changes
                    .subList(start, end)
                    .forEach(change -> chunk.writeBytes(encode(change, numbers)));
                return new ByteArrayInputStream(chunk.toByteArray());
              }
            }));
  }

  private static byte[] encode(RouteChange change, Map<RouteAttributes, Integer> numbers) {
    int next = numbers.size();
    int number = numbers.computeIfAbsent(change.route().attributes(), _ -> next);
    byte[] json = number < next ? null : Json.write(change.route().attributes()).getBytes(UTF_8);
    ByteBuffer out = ByteBuffer.allocate(CHANGE_BYTES + (json == null ? 0 : 4 + json.length));
    out.put((byte) ChangeList.shape(change)).putLong(change.place().position());
    PrefixList.putRow(out, change.route().prefix(), number);
    if (json != null) {
      out.putInt(json.length).put(json);
    }
    return out.array();
  }

  static void decode(RouteCalls.Upload upload, InputStream bytes, Consumer<RouteChange> changes)
      throws IOException {
    DataInputStream in = new DataInputStream(new BufferedInputStream(bytes));
    List<RouteAttributes> known = new ArrayList<>();
    ByteBuffer row = ByteBuffer.allocate(PrefixList.ROW_BYTES);
    long count = 0;
    for (int shape = in.read(); shape >= 0; shape = in.read()) {
      if (++count > InputLimits.ROUTES) {
        throw Failure.badInput(
            "a batch has at most " + Amounts.counted(InputLimits.ROUTES, "change"));
      }
      Place place = new Place(upload.file(), upload.unit(), in.readLong());
      in.readFully(row.array());
      Prefix prefix = PrefixList.prefixOfRow(row, 0);
      int number = PrefixList.numberOfRow(row, 0);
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
