package dev.trieway.control.admin.handler;

import dev.trieway.config.file.set.SetFiles;
import dev.trieway.config.problem.Problems;
import dev.trieway.config.problem.Terminal;
import dev.trieway.config.route.AddressParser;
import dev.trieway.control.admin.Exchange;
import dev.trieway.control.admin.Handlers;
import dev.trieway.control.base.Amounts;
import dev.trieway.control.base.Failure;
import dev.trieway.control.base.Log;
import dev.trieway.control.sets.SetMember;
import dev.trieway.control.sets.SetMembers;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import dev.trieway.forwarder.policy.ActivePolicy;
import dev.trieway.forwarder.policy.AddressSet;
import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.function.BooleanSupplier;
import java.util.stream.Gatherers;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * The router's side of {@code trieway set}.
 *
 * @param awaitsTakeover whether the previous router's program still forwards
 */
public record SetHandlers(ActivePolicy policy, SetMembers members, BooleanSupplier awaitsTakeover) {
  private static final int ROWS_PER_REPLY = 1000;

  public void register(Handlers handlers) {
    handlers.stream(
        SetCalls.CHANGE, (request, exchange) -> exchange.send(change(request, exchange)));
    handlers.answer(SetCalls.SUMMARY, _ -> summary());
    handlers.stream(SetCalls.MEMBERS, this::show);
  }

  private SetCalls.Changed change(SetCalls.Change request, Exchange<?> exchange) {
    String set = request.set();
    checkKnown(set, request.verb() != SetCalls.Verb.ADD);
    Problems problems = new Problems();
    List<Prefix> prefixes =
        request.verb() == SetCalls.Verb.FLUSH ? List.of() : read(request, exchange, problems);
    List<String> warnings = new ArrayList<>(problems.lines());
    if (awaitsTakeover.getAsBoolean()) {
      warnings.add(
          "on xdp ports the last router's program still forwards, and this holds once the routes are in");
    }
    Long seconds = request.seconds();
    long until = seconds == null ? SetMember.FOREVER : System.currentTimeMillis() + 1000 * seconds;
    int count =
        switch (request.verb()) {
          case ADD -> members.add(set, prefixes, until);
          case DEL -> members.remove(set, prefixes);
          case FLUSH -> members.flush(set);
        };
    Log.info(
        "%s: set %s %s%s%s"
            .formatted(
                exchange.user(),
                request.verb().name().toLowerCase(Locale.ROOT),
                set,
                prefixes.size() == 1
                    ? " " + prefixes.getFirst()
                    : ": " + Amounts.counted(count, "member"),
                seconds == null ? "" : " for " + seconds + " s"));
    if (request.verb() == SetCalls.Verb.ADD) {
      if (!isUsed(set)) {
        warnings.add("no filter names @" + set + ", so this changes no packet's fate");
      }
      return new SetCalls.Changed(count, prefixes.size() - count, 0, warnings);
    }
    Prefix staying =
        prefixes.stream().filter(prefix -> policy.holds(set, prefix)).findFirst().orElse(null);
    if (staying != null) {
      throw Failure.failed(
          "%s removed, but %s is still in the set, by the config, its file or a wider member; see 'trieway set show %s --all'"
              .formatted(Amounts.grouped(count), staying, set));
    }
    if (count < prefixes.size()) {
      warnings.add(
          Amounts.grouped(prefixes.size() - count)
              + " had not been added as written; narrower members stay");
    }
    return new SetCalls.Changed(0, 0, count, warnings);
  }

  private static List<Prefix> read(
      SetCalls.Change request, Exchange<?> exchange, Problems problems) {
    AddressSet.Builder words = new AddressSet.Builder();
    for (String word : request.members()) {
      try {
        SetFiles.add(word, words);
        if (word.matches("[^!].*/\\d+")) {
          AddressParser.prefix(word); // Refuse host bits: a typo could ban a whole network.
        }
      } catch (IllegalArgumentException e) {
        throw Failure.badInput(String.valueOf(e.getMessage()));
      }
    }
    AddressSet given =
        request.members().isEmpty()
            ? SetFiles.read("standard input", exchange.input(), SetMembers.MAX_MEMBERS, problems)
            : words.build();
    problems.throwIfErrors();
    if (given.exceptions() > 0) {
      throw Failure.badInput(
          "a command cannot make an exception; write it in the set's file or its 'prefixes'");
    }
    return Stream.of(Family.values())
        .flatMap(family ->
            IntStream.range(0, given.size(family)).mapToObj(index -> given.get(family, index)))
        .toList();
  }

  private boolean isUsed(String set) {
    return policy.get().filters().stream()
        .flatMap(filter -> filter.rules().stream())
        .flatMap(rule -> Stream.of(rule.match().from(), rule.match().to()))
        .anyMatch(addresses -> addresses != null && addresses.sets().contains(set));
  }

  private SetCalls.Summary summary() {
    Map<String, AddressSet> sets = policy.get().sets();
    Map<String, Integer> added = members.counts();
    Set<String> names = new TreeSet<>(sets.keySet());
    names.addAll(added.keySet());
    List<SetCalls.Counts> rows = new ArrayList<>();
    for (String name : names) {
      AddressSet set = sets.get(name);
      Integer configured = set == null ? null : set.members();
      Integer exceptions = set == null ? null : set.exceptions();
      rows.add(new SetCalls.Counts(name, configured, exceptions, added.getOrDefault(name, 0)));
    }
    return new SetCalls.Summary(rows);
  }

  private void show(SetCalls.Show request, Exchange<SetCalls.Members> exchange) throws IOException {
    String name = String.valueOf(request.set());
    checkKnown(name, true);
    long now = System.currentTimeMillis();
    AddressSet set = request.all() ? policy.get().sets().get(name) : null;
    Stream<SetCalls.Row> added =
        members.of(name).stream()
            .sorted(Comparator.comparing(SetMember::prefix))
            .map(member ->
                new SetCalls.Row(
                    member.prefix().toString(),
                    "added",
                    member.until() == SetMember.FOREVER
                        ? null
                        : Math.max(0, Math.ceilDiv(member.until() - now, 1000))));
    send(added, exchange);
    if (set != null) {
      for (Family family : Family.values()) {
        send(
            IntStream.range(0, set.size(family))
                .mapToObj(index ->
                    new SetCalls.Row(
                        set.get(family, index).toString(),
                        set.isMember(family, index) ? "member" : "exception",
                        null)),
            exchange);
      }
    }
  }

  private static void send(Stream<SetCalls.Row> rows, Exchange<SetCalls.Members> exchange)
      throws IOException {
    for (Iterator<List<SetCalls.Row>> parts =
            rows.gather(Gatherers.windowFixed(ROWS_PER_REPLY)).iterator();
        parts.hasNext(); ) {
      exchange.send(new SetCalls.Members(parts.next()));
    }
  }

  /** The added members of a set that has left the config can still be seen and removed. */
  private void checkKnown(String set, boolean mayHaveLeft) {
    Set<String> names = policy.get().sets().keySet();
    if (!names.contains(set) && !(mayHaveLeft && members.counts().containsKey(set))) {
      throw Failure.badInput(
          "there is no set %s; %s"
              .formatted(
                  Terminal.quote(set),
                  names.isEmpty()
                      ? "add a line such as 'bans = {}' under [sets], and reload"
                      : "the config has " + String.join(", ", new TreeSet<>(names))));
    }
  }
}
