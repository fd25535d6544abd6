package dev.trieway.control.command;

import dev.trieway.control.admin.handler.FilterHandlers;
import dev.trieway.forwarder.policy.RuleCount;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
    name = "filter",
    description = "Look at the filters.",
    subcommands = FilterCommand.Show.class)
public final class FilterCommand {
  @Command(name = "show", description = "List the rules with what each has matched, and the sets.")
  static final class Show extends QuickCommand {
    @Parameters(paramLabel = "PORT", arity = "0..1", description = "Only this port's filter.")
    private @Nullable String port;

    @Override
    protected void run() {
      FilterHandlers.Filters filters =
          router().call(FilterHandlers.SHOW, new FilterHandlers.Show(port));
      if (json()) {
        printJson(filters);
        return;
      }
      if (filters.rules().isEmpty()) {
        out().println("There is no filter, so all transit is accepted.");
        return;
      }
      TextTable rules = new TextTable("PORT", "#", "PACKETS", "BYTES", "DROPPED", "RULE");
      for (RuleCount rule : filters.rules()) {
        rules.row(
            rule.port(), rule.number(), rule.packets(), rule.bytes(), rule.dropped(), rule.rule());
      }
      rules.print(out());
      TextTable sets = new TextTable("SET", "IPV4", "IPV6");
      filters.sets().forEach(set -> sets.row(set.name(), set.ipv4(), set.ipv6()));
      sets.printAsSection(out());
    }
  }
}
