package dev.trieway.control.command;

import dev.trieway.control.admin.Call;
import dev.trieway.control.admin.handler.FirewallHandlers;
import picocli.CommandLine.Command;

@Command(
    name = "firewall",
    description = "Look at how Trieway follows Linux's firewall.",
    subcommands = FirewallCommand.Show.class)
public final class FirewallCommand {
  @Command(
      name = "show",
      description = "List Linux's transit rules: who judges each, why, and Trieway's counts.")
  static final class Show extends QuickCommand {
    @Override
    protected void run() {
      FirewallHandlers.Rules all = router().call(FirewallHandlers.RULES, Call.NOTHING);
      if (json()) {
        printJson(all);
        return;
      }
      all.summary().forEach(this::println);
      TextTable table =
          new TextTable("PLACE", "RULE", "JUDGE", "PACKETS", "BYTES", "UNDECIDED", "WHY");
      all.rules()
          .forEach(rule ->
              table.row(
                  rule.place(),
                  rule.rule(),
                  rule.judge(),
                  rule.packets(),
                  rule.bytes(),
                  rule.undecided(),
                  rule.why()));
      table.printAsSection(out());
      if (!table.isEmpty()) {
        out().println();
        println(
            "Linux's own counters lack these packets. `nft -a list ruleset` shows the handles.");
      }
    }
  }
}
