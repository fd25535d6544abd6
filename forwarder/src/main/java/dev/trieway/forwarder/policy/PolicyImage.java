package dev.trieway.forwarder.policy;

import dev.trieway.fib.Fib;
import dev.trieway.forwarder.port.Mem;
import dev.trieway.forwarder.table.PortTable;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Function;
import java.util.function.LongConsumer;
import java.util.stream.Stream;
import org.agrona.BitUtil;
import org.jspecify.annotations.Nullable;

/** Turns a policy into the bytes of its {@link PolicyLayout}, and fills the tries. */
final class PolicyImage {
  private static final Rule UNREADABLE =
      new Rule("drop what hides its headers", Rule.Plain.DROP, Match.ANY);
  private static final Rule REST = new Rule("accept the rest", Rule.Plain.ACCEPT, Match.ANY);
  private static final int MAX_BYTES = 1 << 28;

  /** By line, with nothing counted. Line 0 belongs to no filter. */
  final List<RuleCount> lines = new ArrayList<>();

  final PolicyLayout layout;

  private final List<@Nullable Match> matches = new ArrayList<>();
  private final List<Rule.Verdict> verdicts = new ArrayList<>();
  private final List<LongConsumer> writers = new ArrayList<>();
  private final int rowShift;
  private long top = PolicyLayout.PORTS;

  PolicyImage(Policy policy, PortTable ports, List<Fib> sources, List<Fib> destinations) {
    Map<Integer, Integer> firstRules = new HashMap<>();
    addLine("", null, UNREADABLE, null);
    for (Policy.Filter filter : policy.filters()) {
      addLine(filter.port(), null, UNREADABLE, null);
      firstRules.put(ports.number(filter.port()), lines.size());
      filter.sharers().forEach(port -> firstRules.put(ports.number(port), lines.size()));
      int number = 0;
      for (Rule rule : filter.rules()) {
        addLine(filter.port(), ++number, rule, rule.match());
      }
      addLine(filter.port(), null, REST, Match.ANY);
    }
    Map<Integer, Integer> clamps = new HashMap<>();
    policy.mssClamps().forEach((port, mss) -> clamps.put(ports.number(port), mss));
    int portCount =
        1
            + Stream.concat(firstRules.keySet().stream(), clamps.keySet().stream())
                .reduce(0, Math::max);
    add(
        (long) portCount * PolicyLayout.PORT_BYTES,
        at -> {
          firstRules.forEach((port, line) ->
              Mem.putInt(
                  at + (long) port * PolicyLayout.PORT_BYTES + PolicyLayout.FIRST_RULE, line));
          clamps.forEach((port, mss) ->
              Mem.putInt(at + (long) port * PolicyLayout.PORT_BYTES + PolicyLayout.MSS_CLAMP, mss));
        });
    rowShift =
        Integer.numberOfTrailingZeros(
            BitUtil.findNextPositivePowerOfTwo(Math.max(Long.SIZE, lines.size())) / Byte.SIZE);
    layout =
        new PolicyLayout(
            portCount,
            add((long) lines.size() * PolicyLayout.LINE_BYTES, this::writeLines),
            rowShift,
            addFields(),
            addAddresses(sources, Match::from, policy),
            addAddresses(destinations, Match::to, policy));
  }

  /** {@return the size of the area, a power of two} */
  int bytes() {
    return BitUtil.findNextPositivePowerOfTwo((int) top);
  }

  void writeTo(long area) {
    for (int bit = 0; bit < Long.SIZE; bit++) {
      Mem.putU8(area + (PolicyLayout.DE_BRUIJN << bit >>> 58), bit);
    }
    writers.forEach(writer -> writer.accept(area));
  }

  private void addLine(String port, @Nullable Integer number, Rule rule, @Nullable Match match) {
    String verdict =
        rule.verdict() instanceof Rule.Plain plain
            ? plain.name().toLowerCase(Locale.ROOT)
            : "limit";
    lines.add(new RuleCount(port, number, rule.text(), verdict, 0, 0, 0));
    verdicts.add(rule.verdict());
    matches.add(match);
  }

  private void writeLines(long first) {
    long line = first;
    for (Rule.Verdict verdict : verdicts) {
      if (verdict instanceof Rule.Limit limit) {
        long cost =
            (1_000_000_000L << (PolicyLayout.TIME_SHIFT + PolicyLayout.COST_SHIFT))
                * (limit.inBits() ? Byte.SIZE : 1)
                / limit.perSecond();
        Mem.putInt(line + PolicyLayout.VERDICT, PolicyLayout.LIMIT);
        Mem.putLong(
            line + (limit.inBits() ? PolicyLayout.BYTE_COST : PolicyLayout.PACKET_COST), cost);
        Mem.putLong(line + PolicyLayout.BURST, limit.burst().toNanos() << PolicyLayout.TIME_SHIFT);
      } else if (verdict == Rule.Plain.DROP) {
        Mem.putInt(line + PolicyLayout.VERDICT, PolicyLayout.DROP);
      }
      line += PolicyLayout.LINE_BYTES;
    }
  }

  private Map<Field, PolicyLayout.Column> addFields() {
    Map<Field, PolicyLayout.Column> columns = new EnumMap<>(Field.class);
    for (Field field : Field.values()) {
      if (matches.stream().anyMatch(match -> match != null && match.fields().containsKey(field))) {
        Classes classes = new Classes();
        char[] byValue = classes.sort(field, matches);
        int offset =
            add(
                (long) byValue.length * Character.BYTES,
                at -> {
                  for (int value = 0; value < byValue.length; value++) {
                    Mem.putU16(at + (long) value * Character.BYTES, byValue[value]);
                  }
                });
        columns.put(field, new PolicyLayout.Column(offset, addRows(classes)));
      }
    }
    return columns;
  }

  private int addAddresses(
      List<Fib> tries, Function<Match, Match.@Nullable Addresses> side, Policy policy) {
    Classes classes = new Classes();
    classes.sort(tries, matches, side, policy.sets());
    return addRows(classes);
  }

  private int addRows(Classes classes) {
    List<BitSet> rows = classes.rules;
    return add(
        (long) rows.size() << rowShift,
        at -> {
          for (int row = 0; row < rows.size(); row++) {
            Mem.putBytes(at + ((long) row << rowShift), rows.get(row).toByteArray());
          }
        });
  }

  /** {@return the offset of a new part} The writer is later given its address. */
  private int add(long bytes, LongConsumer writer) {
    int offset = (int) top;
    top += BitUtil.align(bytes, PolicyLayout.LINE_BYTES);
    if (top > MAX_BYTES) {
      throw new IllegalArgumentException(
          "the filters need more than 256 MiB; put their prefixes in fewer sets");
    }
    writers.add(area -> writer.accept(area + offset));
    return offset;
  }
}
