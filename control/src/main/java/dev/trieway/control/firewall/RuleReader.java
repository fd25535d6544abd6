package dev.trieway.control.firewall;

import static java.util.Objects.requireNonNull;

import dev.trieway.control.netlink.AttributeMap;
import dev.trieway.control.netlink.Nftables;
import dev.trieway.fib.Family;
import dev.trieway.forwarder.firewall.PacketField;
import dev.trieway.forwarder.ip.Ethernet;
import dev.trieway.forwarder.ip.IpProtocol;
import dev.trieway.forwarder.ip.Ipv6;
import dev.trieway.forwarder.ip.Tcp;
import java.nio.charset.StandardCharsets;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Evaluates a rule's expressions symbolically, for all packets at once, and yields the resulting
 * statements. The numbers of attributes and keys are those of nf_tables.h.
 */
final class RuleReader {

  private static final int NAME_BYTES = 16;

  /** The expressions that load a value which is unknown here, and have no side effect. */
  private static final Set<String> UNKNOWN_LOADS =
      Set.of("rt", "socket", "osf", "xfrm", "tunnel", "hash", "inner");

  private final HookContext context;
  private final Ruleset ruleset;
  private final Nftables.TableName table;
  private final Iterator<Nftables.Expression> expressions;
  private final Deque<Statement> ready = new ArrayDeque<>();

  private final Registers registers = new Registers();

  private String subject = "";
  private boolean asksState;

  RuleReader(HookContext context, Ruleset ruleset, Nftables.Rule rule) {
    this.context = context;
    this.ruleset = ruleset;
    table = rule.chain().table();
    expressions = rule.expressions().iterator();
  }

  static boolean isVerdictMap(Nftables.Expression expression) {
    return expression.kind().equals("lookup")
        && expression.fields().has(3)
        && expression.fields().number(3) == 0;
  }

  /** {@return the next statement, or null at the end} */
  @Nullable Statement next() {
    while (ready.isEmpty() && expressions.hasNext()) {
      run(expressions.next());
    }
    return ready.poll();
  }

  boolean isAtEnd() {
    return ready.isEmpty() && !expressions.hasNext();
  }

  /** {@return whether a statement so far has asked about the packet's connection} */
  boolean asksState() {
    return asksState;
  }

  private void run(Nftables.Expression expression) {
    AttributeMap fields = expression.fields();
    String kind = expression.kind();
    asksState |= Set.of("ct", "conntrack", "state").contains(RulesetSummary.nameOf(expression));
    switch (kind) {
      case "immediate" -> immediate(fields);
      case "payload" -> payload(fields);
      case "meta" -> meta(fields);
      case "ct" -> connection(fields);
      case "fib" -> fib(fields);
      case "exthdr" -> extensionHeader(fields);
      case "bitwise" -> registers.bitwise(fields);
      case "byteorder" -> registers.swapBytes(fields);
      case "cmp" -> compare(fields);
      case "range" -> {
        KeyRange range = new KeyRange(fields.nested(3).bytes(1), fields.nested(4).bytes(1));
        whenInRange(fields.number(1), range, fields.number(2) != 0);
      }
      case "lookup" -> lookUp(expression);
      case "counter" -> ready.add(new Statement.Count());
      case "notrack" -> ready.add(new Statement.Untrack());
      case "match" -> IptablesExtensions.match(context, expression).ifPresent(ready::add);
      case "target" -> ready.add(IptablesExtensions.target(context, expression));
      case "log", "last", "flow_offload", "dup" -> effect(Statement.Kind.HARMLESS, kind);
      case "limit", "quota", "connlimit", "dynset", "numgen" -> {
        effect(Statement.Kind.CONDITION, kind);
        registers.clear();
      }
      case "objref" ->
          effect(
              fields.number(1) == 1 ? Statement.Kind.HARMLESS : Statement.Kind.CONDITION,
              "a named object");
      case "reject" -> effect(Statement.Kind.REJECTS, kind);
      default -> {
        if (UNKNOWN_LOADS.contains(kind)) {
          loadUnknown(kind);
        } else {
          effect(Statement.Kind.UNKNOWN, kind.equals("masq") ? "masquerade" : kind);
        }
      }
    }
  }

  private void immediate(AttributeMap fields) {
    Nftables.Verdict verdict = Nftables.Verdict.of(fields.nested(2));
    if (verdict == null) {
      registers.write(fields.number(1), Operand.constant(fields.nested(2).bytes(1)));
    } else if (verdict.code() != Nftables.Verdict.CONTINUE) {
      ready.add(Statement.Decide.always(verdict));
    }
  }

  private void payload(AttributeMap fields) {
    int offset = fields.number(3);
    int bytes = fields.number(4);
    subject = "a header's field";
    if (fields.has(5)) {
      effect(Statement.Kind.UNKNOWN, "a changed header");
    } else if (fields.number(2) == 1) {
      boolean hasNextHeader =
          context.family() == Family.IPV6
              && offset <= Ipv6.NEXT_HEADER
              && Ipv6.NEXT_HEADER < offset + bytes;
      if (hasNextHeader) { // Our protocol field is the one after the extension headers, not the
        // first next-header.
        effect(context.isPlain().not(), Statement.Kind.UNKNOWN, "ip6 nexthdr");
      }
      registers.write(fields.number(1), context.networkHeader().slice(offset, bytes));
    } else if (fields.number(2) == 2 && offset + bytes <= Tcp.FLAGS + 1) {
      effectIfUncertain(context.hasTransport(offset + bytes));
      registers.write(fields.number(1), context.transportHeader().slice(offset, bytes));
    } else {
      loadUnknown(fields.number(2) == 0 ? "the link header" : subject);
    }
  }

  /** If a load may fail, its value means nothing, so no later condition may rule the packet out. */
  private void effectIfUncertain(MatchResult loads) {
    effect(new MatchResult(loads.maybe(), null, List.of()), Statement.Kind.UNKNOWN, subject);
    when(loads);
  }

  private void meta(AttributeMap fields) {
    int key = fields.number(2);
    subject = "meta";
    if (fields.has(3)) {
      boolean setsMark = key == 3;
      MatchResult changes =
          setsMark
              ? registers.read(fields.number(3), Integer.BYTES).isZero().not()
              : MatchResult.ALWAYS;
      effect(changes, Statement.Kind.HARMLESS, setsMark ? "a mark" : "meta set");
      return;
    }
    boolean ipv4 = context.family() == Family.IPV4;
    boolean input = Set.of(4, 6, 8, 21).contains(key);
    if (Set.of(8, 9, 21, 22).contains(key)) {
      when(MatchResult.of(context.hasDevice(input)));
    }
    Operand value =
        switch (key) {
          // At ingress and egress, the length may include the padding or the link header.
          case 0 ->
              context.hook() == Hook.INGRESS || context.hook() == Hook.EGRESS
                  ? Operand.unknown(Integer.BYTES)
                  : Operand.of(HookContext.inHostOrder(PacketField.LENGTH, Integer.BYTES));
          case 1 ->
              Operand.constant(Operand.big(ipv4 ? Ethernet.TYPE_IPV4 : Ethernet.TYPE_IPV6, 2));
          case 3 -> context.mark();
          case 4, 5 ->
              context.device(
                  input, Integer.BYTES, device -> Operand.host(device.index(), Integer.BYTES));
          case 6, 7 ->
              context.device(
                  input, NAME_BYTES, device -> device.name().getBytes(StandardCharsets.UTF_8));
          case 8, 9 ->
              context.device(
                  input,
                  2,
                  device -> Operand.host(device.link() == null ? 0 : device.link().type(), 2));
          case 15 -> Operand.constant(Operand.big(context.netdev() ? 5 : ipv4 ? 2 : 10, 1));
          case 16 -> Operand.of(HookContext.byteOf(PacketField.PROTOCOL, 0));
          case 21, 22 -> context.group(input);
          // A transit packet is addressed to this host's MAC address, and has not come out of an
          // IPsec tunnel.
          case 19, 25 -> context.knowsDevice() ? Operand.constant(new byte[1]) : Operand.unknown(1);
          default -> null;
        };
    if (value == null) {
      loadUnknown(subject);
    } else {
      registers.write(fields.number(1), value);
    }
  }

  private void connection(AttributeMap fields) {
    int key = fields.number(2);
    subject = "the connection's state";
    if (fields.has(4)) {
      MatchResult staysZero =
          key == 3 && context.isTracked()
              ? registers
                  .read(fields.number(4), Integer.BYTES)
                  .isZero()
                  .and(context.connectionMark().isZero())
              : MatchResult.NEVER;
      effect(staysZero.not(), Statement.Kind.HARMLESS, "ct set");
      return;
    }
    if (key != 0) {
      when(context.hasConnection());
    }
    switch (key) {
      case 0 -> registers.write(fields.number(1), context.connectionState());
      case 1 -> registers.write(fields.number(1), context.connectionDirection());
      case 2 -> registers.write(fields.number(1), context.connectionStatus());
      case 3 -> registers.write(fields.number(1), context.connectionMark());
      // A connection that Trieway forwards never has a helper.
      case 6 -> when(context.host().besideLinux() ? MatchResult.NEVER : MatchResult.UNKNOWN);
      default -> loadUnknown(subject);
    }
  }

  private void fib(AttributeMap fields) {
    int flags = fields.number(3);
    boolean source = (flags & 0x1) != 0;
    boolean byInput = (flags & 0x8) != 0;
    boolean byOutput = (flags & 0x10) != 0;
    subject = "fib";
    if (fields.number(2) == 3) {
      registers.write(fields.number(1), context.addressType(source, byInput || byOutput));
    } else if (source && !byOutput) {
      MatchResult passes = context.hasRouteBack(byInput);
      int bytes = (flags & 0x20) != 0 ? 1 : fields.number(2) == 1 ? Integer.BYTES : NAME_BYTES;
      List<byte[]> found =
          context.host().devices().stream()
              .map(device ->
                  switch (bytes) {
                    case 1 -> Operand.host(1, 1);
                    case Integer.BYTES -> Operand.host(device.index(), bytes);
                    default -> Arrays.copyOf(device.name().getBytes(StandardCharsets.UTF_8), bytes);
                  })
              .toList();
      subject = "the reverse path";
      MatchResult uncertain = new MatchResult(passes.maybe(), null, List.of());
      registers.write(
          fields.number(1),
          Operand.of(new Operand.Cases(bytes, Map.of(passes, found, uncertain, List.of()))));
    } else {
      loadUnknown(subject);
    }
  }

  /**
   * A plain packet has no extension header, except one of an unknown type, which we read as its
   * protocol.
   */
  private void extensionHeader(AttributeMap fields) {
    subject = "an option or an extension header";
    if (!fields.has(1)) {
      effect(Statement.Kind.HARMLESS, "a changed TCP option");
    } else if (fields.number(6) == 0
        && context.family() == Family.IPV6
        && IpProtocol.isExtension(fields.number(2))) {
      if ((fields.number(5) & 1) == 0) {
        when(context.isPlain().not());
        registers.clear();
      } else {
        registers.write(fields.number(1), Operand.of(HookContext.ifPlain(1, List.of(new byte[1]))));
      }
    } else {
      loadUnknown(subject);
    }
  }

  private void compare(AttributeMap fields) {
    byte[] value = fields.nested(3).bytes(1);
    int operation = fields.number(2);
    KeyRange range =
        switch (operation) {
          case 0, 1 -> KeyRange.only(value); // eq, neq
          case 2, 5 -> KeyRange.from(value); // lt, gte
          default -> KeyRange.upTo(value); // lte, gt
        };
    whenInRange(fields.number(1), range, Set.of(1, 2, 4).contains(operation));
  }

  private void whenInRange(int register, KeyRange range, boolean inverted) {
    Operand value = registers.read(register, range.first().length);
    when(value.among(List.of(range), false).invertedIf(inverted));
  }

  private void lookUp(Nftables.Expression expression) {
    AttributeMap fields = expression.fields();
    Nftables.NftSet set = ruleset.set(new Nftables.Name(table, fields.text(1)));
    if (set == null) {
      effect(
          isVerdictMap(expression) ? Statement.Kind.UNKNOWN : Statement.Kind.CONDITION,
          "a set that packets fill");
      registers.clear();
      return;
    }
    Operand key = registers.read(fields.number(2), set.keyBytes());
    if (isVerdictMap(expression)) {
      ready.add(new Statement.Decide(branches(key, set), "a verdict map"));
      return;
    }
    MatchResult found;
    boolean hasSideEffects = set.hasSideEffects();
    if (!set.isAnonymous()
        && key.parts().size() == 1
        && key.parts().getFirst() instanceof Operand.OfAddress address
        && address.length() == context.family().bits()) {
      LiveAddressSet members = ruleset.addresses(set, context.family());
      found = MatchResult.inside(address.field(), members.addresses);
      hasSideEffects |= members.hasSideEffects;
    } else {
      SetElements members = ruleset.members(set);
      found = members.others() != null ? MatchResult.ALWAYS : key.among(members.ranges(), true);
      hasSideEffects |= members.hasSideEffects();
    }
    if (hasSideEffects) {
      effect(found, Statement.Kind.HARMLESS, "a set whose members count");
    }
    subject = set.expires() ? "a set whose members expire" : subject;
    when((set.expires() ? found.uncertain() : found).invertedIf((fields.number(5) & 1) != 0));
    if (fields.has(3)) {
      registers.clear();
    }
  }

  private List<Statement.Branch> branches(Operand key, Nftables.NftSet map) {
    SetElements members = ruleset.members(map);
    boolean isCertain =
        !map.expires()
            && (!context.host().besideLinux()
                || !(map.hasSideEffects() || members.hasSideEffects()));
    Map<Nftables.Verdict, List<KeyRange>> byVerdict = new LinkedHashMap<>();
    members
        .all()
        .forEach(each ->
            byVerdict
                .computeIfAbsent(requireNonNull(each.element().verdict()), _ -> new ArrayList<>())
                .add(each.range()));
    List<Statement.Branch> branches = new ArrayList<>();
    BiConsumer<Nftables.Verdict, MatchResult> add =
        (verdict, match) ->
            branches.add(new Statement.Branch(isCertain ? match : match.uncertain(), verdict));
    byVerdict.forEach((verdict, ranges) -> add.accept(verdict, key.among(ranges, true)));
    if (members.others() != null) {
      add.accept(
          requireNonNull(members.others().verdict()), key.among(members.ranges(), true).not());
    }
    return branches;
  }

  private void loadUnknown(String what) {
    subject = what;
    when(MatchResult.UNKNOWN);
    registers.clear();
  }

  private void when(MatchResult match) {
    ready.add(new Statement.When(match, subject));
  }

  private void effect(Statement.Kind kind, String name) {
    effect(MatchResult.ALWAYS, kind, name);
  }

  private void effect(MatchResult match, Statement.Kind kind, String name) {
    ready.add(new Statement.Effect(match, kind, name));
  }
}
