package dev.trieway.control.routing;

import dev.trieway.config.route.NextHop;
import dev.trieway.config.route.Route;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.config.route.Tokenizer;
import dev.trieway.control.base.ControlLoop;
import dev.trieway.control.journal.Journal;
import dev.trieway.control.journal.JournalEntry;
import dev.trieway.control.journal.JournalEntry.Kind;
import dev.trieway.control.journal.JournalFile;
import java.io.IOException;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;

/** Turns the changes that commands make into the journal's records, and back. */
final class JournalRecords {
  private static final RouteFilter STATIC = RouteFilter.ALL.withSources(Source.STATIC);

  private final Routing routing;
  private final ControlLoop loop;

  JournalRecords(Routing routing, ControlLoop loop) {
    this.routing = routing;
    this.loop = loop;
  }

  /** Appends the records of a plan that commands have made. */
  static void append(RoutePlan plan, Journal journal) {
    plan.describe(
        (route, gone) -> {
          Kind kind = gone.source() == Source.CONFIG ? Kind.HIDE : Kind.REMOVE;
          journal.append(new JournalEntry(kind, route.toString()));
        },
        (route, come) -> {
          if (!come.hidden()) {
            journal.append(new JournalEntry(Kind.ADD, route.toString()));
          }
        });
  }

  /** Writes the fewest records that give the present state. It reads the tables in slices. */
  void write(JournalFile file) throws IOException {
    for (NextHop name : loop.call(() -> routing.nextHops().setDown())) {
      file.append(new JournalEntry(Kind.DOWN, name.toString()));
    }
    for (TableWalk walk = new TableWalk(STATIC); !walk.isDone(); ) {
      for (RouteState candidate : loop.call(() -> routing.queries().next(walk))) {
        StoredRoute entry = candidate.entry();
        if (entry.hidden() || entry.source() == Source.ADMIN) {
          file.append(
              new JournalEntry(
                  entry.hidden() ? Kind.HIDE : Kind.ADD, candidate.route().toString()));
        }
      }
    }
  }

  /** Applies a journal, and returns whether it hides routes that the config no longer has. */
  boolean restore(Journal journal) {
    AtomicBoolean outdated = new AtomicBoolean();
    Set<NextHop> down = new LinkedHashSet<>();
    loop.await(() -> {
      Transaction.run(
          routing.tables,
          transaction ->
              journal.replay(
                  effect -> outdated.compareAndSet(false, !restore(effect, transaction, down))));
      down.forEach(name -> routing.nextHops().setUp(name, false));
      routing.settle();
    });
    return outdated.get();
  }

  private static boolean restore(JournalEntry effect, Transaction transaction, Set<NextHop> down) {
    List<String> words = Tokenizer.split(effect.text());
    switch (effect.kind()) {
      case ADD ->
          transaction.apply(
              Source.ADMIN, Source.ADMIN.defaultDistance, Change.put(RouteGrammar.parse(words)));
      case REMOVE -> remove(transaction, Source.ADMIN, RouteGrammar.parse(words));
      case DOWN -> down.add(RouteGrammar.parseNextHop(words));
      case UP -> down.remove(RouteGrammar.parseNextHop(words));
      case HIDE -> {
        return remove(transaction, Source.CONFIG, RouteGrammar.parse(words));
      }
    }
    return true;
  }

  private static boolean remove(Transaction transaction, Source source, Route route) {
    return transaction.remove(
        TablePrefix.of(route), StoredRoute.ofStatic(source, route.attributes()));
  }
}
