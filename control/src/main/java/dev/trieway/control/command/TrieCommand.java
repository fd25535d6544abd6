package dev.trieway.control.command;

import static java.util.Objects.requireNonNull;

import dev.trieway.config.route.TableIds;
import dev.trieway.control.admin.handler.RouteCalls;
import dev.trieway.control.admin.handler.RouteCalls.TrieAction;
import dev.trieway.control.admin.handler.RouteCalls.TrieView;
import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.Failure;
import java.util.List;
import java.util.Locale;
import java.util.StringJoiner;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** {@code trieway trie}. */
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
          .forEach((bits, nodes) ->
              widths.add(Amounts.grouped(nodes) + " of " + Amounts.counted(bits, "bit")));
      out()
          .println(
              name(trie)
                  + ": "
                  + Amounts.grouped(stats.prefixes())
                  + (stats.prefixes() == 1 ? " prefix" : " prefixes"));
      row(
          "bytes",
          String.format(
              Locale.ROOT,
              "%s trie, %s RIB, %s allocated",
              Amounts.bytes(stats.trieBytes()),
              Amounts.bytes(stats.ribBytes()),
              Amounts.bytes(stats.allocatedBytes())));
      row("branches", widths.toString());
      row("skips", Amounts.grouped(stats.skipNodes()));
      row("results", Amounts.grouped(stats.lines()) + " packed cache lines");
      row(
          "children",
          String.format(
              Locale.ROOT, "%,d empty, %,d full", stats.emptyChildren(), stats.fullChildren()));
      row(
          "depth",
          String.format(
              Locale.ROOT, "%.2f on average, %d at most", stats.averageDepth(), stats.maxDepth()));
      row(
          "changes",
          String.format(
              Locale.ROOT,
              "%,d inflates, %,d halves, %,d words written",
              stats.inflates(),
              stats.halves(),
              stats.nodeWrites()));
      row("lookups", "by the " + stats.kernel() + " kernel");
    }
    out()
        .println(
            "all tables: "
                + Amounts.counted(reply.pathLists(), "path list")
                + ", "
                + Amounts.counted(reply.backtracks(), "backtrack"));
  }

  private void row(String heading, String text) {
    out().printf("  %-12s %s%n", heading, text);
  }

  private static String name(TrieView trie) {
    return "table " + TableIds.name((int) trie.table()) + ", " + trie.family();
  }
}
