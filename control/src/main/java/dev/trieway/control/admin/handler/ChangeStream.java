package dev.trieway.control.admin.handler;

import dev.trieway.config.input.Limits;
import dev.trieway.config.problem.Place;
import dev.trieway.config.route.RouteChange;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.control.admin.AdminClient;
import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.Failure;
import dev.trieway.control.routing.ChangeList;
import java.io.BufferedInputStream;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.SequenceInputStream;
import java.util.AbstractList;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.function.Consumer;

/**
 * Route changes on the admin socket.
 *
 * <pre>
 * change  shape (1 byte) | position in the input (8 bytes) | the route, as by DataOutput.writeUTF
 * </pre>
 */
public final class ChangeStream {
  private static final int CHANGES_PER_CHUNK = 512;

  private ChangeStream() {}

  /** Has a router make the changes of one input, all or none. */
  public static Calls.Changed send(AdminClient router, List<RouteChange> changes, boolean updates) {
    Place input = changes.isEmpty() ? Place.wholeFile("") : changes.getFirst().place();
    List<Calls.Changed> replies = new ArrayList<>();
    router.upload(
        Calls.CHANGE,
        new Calls.Upload(input.file(), input.unit(), updates),
        encode(changes),
        replies::add);
    return replies.getFirst();
  }

  /** {@return the changes as bytes, which are made as they are read} */
  private static InputStream encode(List<RouteChange> changes) {
    List<InputStream> chunks =
        new AbstractList<>() {
          @Override
          public InputStream get(int index) {
            int start = index * CHANGES_PER_CHUNK;
            return new ByteArrayInputStream(
                chunk(changes.subList(start, Math.min(changes.size(), start + CHANGES_PER_CHUNK))));
          }

          @Override
          public int size() {
            return Math.ceilDiv(changes.size(), CHANGES_PER_CHUNK);
          }
        };
    return new SequenceInputStream(Collections.enumeration(chunks));
  }

  static void decode(Calls.Upload upload, InputStream bytes, Consumer<RouteChange> changes)
      throws IOException {
    DataInputStream in = new DataInputStream(new BufferedInputStream(bytes));
    long count = 0;
    for (int shape = in.read(); shape >= 0; shape = in.read()) {
      if (++count > Limits.ROUTES) {
        throw Failure.badInput("a batch has at most " + Amounts.counted(Limits.ROUTES, "change"));
      }
      Place place = new Place(upload.file(), upload.unit(), in.readLong());
      changes.accept(ChangeList.change(shape, RouteGrammar.parse(in.readUTF()), 0, place));
    }
  }

  private static byte[] chunk(List<RouteChange> changes) {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (DataOutputStream out = new DataOutputStream(bytes)) {
      for (RouteChange change : changes) {
        out.write(ChangeList.shape(change));
        out.writeLong(change.place().position());
        out.writeUTF(change.route().toString());
      }
    } catch (IOException tooLong) {
      throw Failure.badInput("a route's text is at most 65,535 bytes long");
    }
    return bytes.toByteArray();
  }
}
