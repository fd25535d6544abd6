package dev.trieway.control.command;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.trieway.config.problem.Place;
import dev.trieway.config.route.RouteChange;
import dev.trieway.config.route.RouteChange.Verb;
import dev.trieway.config.route.RouteGrammar;
import dev.trieway.config.route.RouteSpec;
import dev.trieway.control.admin.handler.ChangeStream;
import dev.trieway.control.admin.handler.RouteCalls;
import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.Failure;
import java.util.List;
import java.util.Map;
import java.util.Stack;
import picocli.CommandLine.Command;
import picocli.CommandLine.IParameterPreprocessor;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.ArgSpec;
import picocli.CommandLine.Model.CommandSpec;

@Command(
    name = "route",
    preprocessor = RouteCommand.VerbFirst.class,
    description = "Change and inspect the routes of a running router.",
    subcommands = {
      RouteCommand.Add.class,
      RouteCommand.Replace.class,
      RouteCommand.Delete.class,
      RouteGetCommand.class,
      RouteCommand.Show.class,
      RouteCommand.Flush.class,
      RouteCommand.Resync.class,
      RouteFileCommand.Batch.class,
      RouteFileCommand.Replay.class
    })
public final class RouteCommand {
  private static final String ROUTE =
      "%nROUTE := [TYPE] PREFIX|default [HOP | nexthop HOP nexthop HOP...] [backup HOP]"
          + "%n         [tos T | dscp N] [metric N] [distance N] [table N]"
          + "%nHOP   := [via GATEWAY] [dev PORT] [weight N]"
          + "%nTYPE  := unicast | local | blackhole | unreachable | prohibit";
  private static final String SELECTOR =
      "%nSELECTOR := [PREFIX] [root PREFIX] [table N] [source SOURCE] [type TYPE]"
          + "%n            [via GATEWAY] [dev PORT]"
          + "%nSOURCE   := connected | config | admin | static | fpm | kernel";

  /** Lets options stand before the verb, as in {@code route --socket PATH -6 show}. */
  static final class VerbFirst implements IParameterPreprocessor {
    @Override
    @SuppressWarnings("JdkObsolete") // picocli's signature has the Stack.
    public boolean preprocess(
        Stack<String> args, CommandSpec route, ArgSpec option, Map<String, Object> info) {
      // The next argument is the last element.
      int at = args.size() - 1;
      while (at >= 0 && args.get(at).startsWith("-")) {
        at -= args.get(at).equals("--socket") ? 2 : 1;
      }
      if (at >= 0) {
        args.push(args.remove(at));
      }
      return false;
    }
  }

  abstract static class Change extends WordsCommand {
    @Mixin private FamilyOption family = new FamilyOption();

    final void send(Verb verb) {
      RouteSpec spec = RouteGrammar.parseSpec(words(), family.family(), false);
      RouteChange change = new RouteChange(verb, spec, 0, Place.wholeFile(""));
      RouteCalls.Changed changed = ChangeStream.send(router(), List.of(change), false);
      changed.warnings().forEach(this::warn);
      if (json()) {
        printJson(changed);
      }
    }
  }

  @Command(
      name = "add",
      customSynopsis = "trieway route add [OPTIONS] ROUTE",
      description = "Add a route, unless one has its prefix, tos, distance and metric.",
      footer = ROUTE)
  static final class Add extends Change {
    @Override
    protected void run() {
      send(Verb.ADD);
    }
  }

  @Command(
      name = "replace",
      customSynopsis = "trieway route replace [OPTIONS] ROUTE",
      description = "Add a route, or replace one without a gap.",
      footer = ROUTE)
  static final class Replace extends Change {
    @Override
    protected void run() {
      send(Verb.REPLACE);
    }
  }

  @Command(
      name = "del",
      aliases = "delete",
      customSynopsis = "trieway route del [OPTIONS] ROUTE",
      description = "Delete the best route that has all that is typed.",
      footer = ROUTE)
  static final class Delete extends Change {
    @Override
    protected void run() {
      send(Verb.DELETE);
    }
  }

  @Command(
      name = "show",
      aliases = "list",
      customSynopsis = "trieway route show [OPTIONS] [SELECTOR]",
      description = "Print routes as route files have them.",
      footer = SELECTOR)
  static final class Show extends WordsCommand {
    @Mixin private FamilyOption family = new FamilyOption();

    @Override
    protected void run() {
      router().stream(
          RouteCalls.SHOW,
          new RouteCalls.Selector(words(), family.family(), json()),
          text -> out().print(new String(text, UTF_8)));
    }
  }

  @Command(
      name = "resync",
      customSynopsis = "trieway route resync [OPTIONS] [[source] kernel|fpm]",
      description = "Read a daemon's routes again. Those that it still has forward meanwhile.")
  static final class Resync extends WordsCommand {
    @Override
    protected void run() {
      RouteCalls.Resynced asked =
          router().call(RouteCalls.RESYNC, new RouteCalls.Selector(words(), null, json()));
      printResult(asked, "reading again: " + String.join(", ", asked.sources()));
    }
  }

  @Command(
      name = "flush",
      customSynopsis = "trieway route flush [OPTIONS] SELECTOR|all",
      description = "Delete many routes at once: static ones, unless a source is named.",
      footer = SELECTOR)
  static final class Flush extends WordsCommand {
    @Mixin private FamilyOption family = new FamilyOption();

    @Override
    protected void run() {
      if (words().isEmpty()) {
        throw Failure.badInput("'route flush' needs a selector, such as 'table main', or 'all'");
      }
      RouteCalls.Changed changed =
          router()
              .call(RouteCalls.FLUSH, new RouteCalls.Selector(words(), family.family(), json()));
      changed.warnings().forEach(this::tell);
      printResult(changed, "removed " + Amounts.counted(changed.removed(), "route"));
    }
  }
}
