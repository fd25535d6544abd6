package dev.trieway.control.command;

import static dev.trieway.control.base.Amounts.bytes;
import static dev.trieway.control.base.Amounts.counted;
import static dev.trieway.control.base.Amounts.grouped;
import static java.util.Objects.requireNonNull;

import dev.trieway.config.route.TableIds;
import dev.trieway.control.admin.handler.RouteCalls;
import dev.trieway.control.admin.handler.RouteCalls.TrieAction;
import dev.trieway.control.admin.handler.RouteCalls.TrieView;
import dev.trieway.control.base.Failure;
import java.util.List;
import java.util.Locale;
import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "trie", description = "Measure, verify or draw the tries of a running router.")
public final class TrieCommand extends QuickCommand {
  @Parameters(
      arity = "0..1",
      paramLabel = "stats|verify|dot",
      description =
          "stats: size and shape, the default. verify: check against the routes."
              + " dot: draw for Graphviz, up to 1,000 prefixes.")
  private TrieAction action = TrieAction.STATS;

  @Option(names = "--table", paramLabel = "N", description = "Only this table.")
  private @Nullable String table;

  @Mixin private FamilyOption family = new FamilyOption();

  @Override
  protected void run() {
    Integer tableId = table == null ? null : TableIds.parse(table);
    RouteCalls.Tries reply =
        router()
            .call(RouteCalls.TRIE, new RouteCalls.TrieRequest(action, tableId, family.family()));
    if (json()) {
      printJson(reply);
    } else {
      switch (action) {
        case STATS -> printStats(reply);
        case VERIFY -> reply.tries().forEach(this::printFaults);
        case DOT -> reply.tries().forEach(trie -> out().print(trie.dot()));
      }
    }
    if (reply.tries().stream()
        .anyMatch(trie -> trie.faults() != null && !trie.faults().isEmpty())) {
      throw Failure.failed("the verifier found faults");
    }
  }

  private void printFaults(TrieView trie) {
    List<String> faults = requireNonNull(trie.faults());
    if (faults.isEmpty()) {
      out().println(name(trie) + ": sound");
    }
    faults.forEach(fault -> out().println(name(trie) + ": " + fault));
  }

  private void printStats(RouteCalls.Tries reply) {
    for (TrieView trie : reply.tries()) {
      RouteCalls.TrieStats stats = requireNonNull(trie.stats());
      StringJoiner widths = new StringJoiner(", ").setEmptyValue("none");
      stats
          .nodesByWidth()
          .forEach((bits, nodes) -> widths.add(grouped(nodes) + " of " + counted(bits, "bit")));
      String noun = stats.prefixes() == 1 ? " prefix" : " prefixes";
      println(name(trie) + ": " + grouped(stats.prefixes()) + noun);
      row(
          "bytes",
          "%s trie, %s RIB, %s allocated"
              .formatted(
                  bytes(stats.trieBytes()),
                  bytes(stats.ribBytes()),
                  bytes(stats.allocatedBytes())));
      row("branches", widths.toString());
      row("skips", grouped(stats.skipNodes()));
      row("results", grouped(stats.lines()) + " packed cache lines");
      row(
          "children",
          grouped(stats.emptyChildren()) + " empty, " + grouped(stats.fullChildren()) + " full");
      String average = String.format(Locale.ROOT, "%.2f", stats.averageDepth());
      row("depth", average + " on average, " + stats.maxDepth() + " at most");
      row(
          "changes",
          "%s inflates, %s halves, %s words written"
              .formatted(
                  grouped(stats.inflates()), grouped(stats.halves()), grouped(stats.nodeWrites())));
      row("lookups", "by the " + stats.kernel() + " kernel");
    }
    String pathLists = counted(reply.pathLists(), "path list");
    println("all tables: " + pathLists + ", " + counted(reply.backtracks(), "backtrack"));
  }

  private void row(String heading, String text) {
    out().printf("  %-12s %s%n", heading, text);
  }

  private static String name(TrieView trie) {
    return "table " + TableIds.name((int) trie.table()) + ", " + trie.family();
  }
}
