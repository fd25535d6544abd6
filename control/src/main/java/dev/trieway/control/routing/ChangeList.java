package dev.trieway.control.routing;

import dev.trieway.config.problem.Place;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteChange;
import dev.trieway.config.route.RouteChange.Verb;
import dev.trieway.config.route.RouteSpec;
import dev.trieway.config.route.RouteSpec.Part;
import java.util.AbstractList;
import java.util.EnumSet;
import java.util.List;
import java.util.Set;
import org.agrona.collections.IntArrayList;
import org.agrona.collections.LongArrayList;

/** The changes of one input, in order, at 20 bytes of heap each. */
public final class ChangeList extends AbstractList<RouteChange> implements AutoCloseable {
  private static final int VERB_BITS = 2;

  // Their order is part of the admin protocol.
  private static final List<Verb> VERBS = List.of(Verb.ADD, Verb.REPLACE, Verb.DELETE);
  private static final List<Part> PARTS = List.of(Part.TYPE, Part.TOS, Part.METRIC, Part.TABLE);

  final RouteList routes = new RouteList();
  private final IntArrayList shapes = new IntArrayList();
  private final LongArrayList timesUs = new LongArrayList();
  private final LongArrayList positions = new LongArrayList();
  private Place input = Place.wholeFile("");

  /** {@return a change's verb and the parts that it gives, in one byte} */
  public static int shape(RouteChange change) {
    int parts = change.spec().given().stream().mapToInt(part -> 1 << PARTS.indexOf(part)).sum();
    return parts << VERB_BITS | VERBS.indexOf(change.verb());
  }

  /** {@return the change of this {@link #shape}} */
  public static RouteChange change(int shape, Route route, long timeUs, Place place) {
    Set<Part> given = EnumSet.allOf(Part.class);
    given.removeIf(part -> (shape >> VERB_BITS & 1 << PARTS.indexOf(part)) == 0);
    Verb verb = VERBS.get(shape % (1 << VERB_BITS));
    return new RouteChange(verb, new RouteSpec(route, given), timeUs, place);
  }

  @Override
  public boolean add(RouteChange change) {
    input = change.place();
    routes.add(change.route());
    shapes.addInt(shape(change));
    timesUs.addLong(change.timeUs());
    positions.addLong(input.position());
    return true;
  }

  @Override
  public RouteChange get(int index) {
    Place place = new Place(input.file(), input.unit(), positions.getLong(index));
    return change(shapes.getInt(index), routes.get(index), timesUs.getLong(index), place);
  }

  @Override
  public int size() {
    return routes.size();
  }

  @Override
  public void close() {
    routes.close();
  }
}
