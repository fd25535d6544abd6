package dev.trieway.control.journal;

import dev.trieway.config.problem.Place;
import dev.trieway.config.route.RouteChange;
import dev.trieway.config.route.RouteChange.Verb;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.routing.Rig;
import dev.trieway.control.routing.RouteList;
import dev.trieway.control.routing.StaticRoutes;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A {@link Rig} with a control thread and the operator's changes, as in a router. */
public final class Station implements AutoCloseable {
  public final Rig rig = new Rig();
  public final ControlLoop loop = ControlLoop.start(System::nanoTime, Throwable::printStackTrace);
  public final StaticRoutes statics;

  public Station(@Nullable Path stateDir, String... configRoutes) {
    loop.await(() -> rig.add(configRoutes));
    loop.addDuty(rig.routing);
    try {
      statics = StaticRoutes.open(rig.routing, loop, stateDir);
    } catch (RuntimeException e) {
      loop.close();
      rig.close();
      throw e;
    }
  }

  /** Applies lines such as "add 10.0.0.0/8 dev p0" as one batch. */
  void change(String... lines) {
    List<RouteChange> changes = new ArrayList<>();
    for (String line : lines) {
      String[] words = line.split(" ", 2);
      Verb verb = Verb.valueOf(words[0].toUpperCase(Locale.ROOT));
      changes.add(new RouteChange(verb, RouteGrammar.parseSpec(words[1]), 0, Place.wholeFile("")));
    }
    Rig.command(statics, changes);
  }

  void reload(String... configRoutes) {
    try (RouteList routes = new RouteList()) {
      Stream.of(configRoutes).map(RouteGrammar::parse).forEach(routes::add);
      statics.replaceConfig(routes);
    }
  }

  /** {@return the static routes, then the next hops that are set down} */
  List<String> state() {
    return loop.call(() ->
        Stream.concat(
                rig.dump().stream().filter(line -> !line.startsWith("connected")),
                rig.routing.nextHops().setDown().stream().map(hop -> "down " + hop))
            .toList());
  }

  @Override
  public void close() {
    statics.close();
    loop.close();
    rig.close();
  }
}
