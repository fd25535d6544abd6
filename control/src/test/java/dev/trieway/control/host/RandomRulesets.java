package dev.trieway.control.host;

import dev.trieway.fib.Address;
import dev.trieway.fib.Family;
import dev.trieway.fib.Prefix;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Seeded rulesets for nftables and iptables, and routing rules, over the addresses of {@link
 * Twins}.
 */
final class RandomRulesets {
  private static final List<String> PORTS = List.of("west", "east", "south");

  /** Whether Trieway understands every rule. */
  final boolean understood;

  /** Whether rules ask about connections, and translate. */
  final boolean stateful;

  private final SplittableRandom random;
  private final String mark;

  RandomRulesets(long seed, boolean understood, boolean stateful) {
    random = new SplittableRandom(seed);
    mark = "seed " + seed;
    this.understood = understood;
    this.stateful = stateful;
  }

  /** It is in the last rule that is loaded. */
  String mark() {
    return mark;
  }

  String nftables() {
    StringBuilder text = new StringBuilder("table inet t {\n");
    for (Family family : Family.values()) {
      String type = family == Family.IPV4 ? "ipv4_addr" : "ipv6_addr";
      text.append(
          "set hosts%s { type %s; elements = { %s }; }\n"
              .formatted(ip(family), type, some(() -> address(family))));
      text.append(
          "set nets%s { type %s; flags interval; auto-merge; elements = { %s }; }\n"
              .formatted(ip(family), type, some(() -> range(family))));
      text.append(
          "set pairs%s { type %s . inet_service; elements = { %s }; }\n"
              .formatted(ip(family), type, some(() -> address(family) + " . " + port())));
    }
    text.append(
        "set ports { type inet_service; flags interval; auto-merge; elements = { 53, %s-2000 }; }\n"
            .formatted(pick("80", "443", "1001")));
    text.append(
        "set names { type ifname; elements = { %s }; }\n"
            .formatted(some(() -> '"' + pick(PORTS) + '"')));
    text.append(
        "set brief { type inet_service; flags timeout; elements = { %s timeout 1h }; }\n"
            .formatted(port()));
    text.append("set seen { type inet_service; flags dynamic; }\n");
    List<String> hooks =
        List.of(
            "ingress devices = { west, east } priority 1",
            "prerouting priority -310",
            "prerouting priority -140",
            "prerouting priority 10",
            "forward priority " + (understood ? -5 : 0),
            "forward priority 7",
            "postrouting priority 20",
            "postrouting priority 300");
    for (int i = 0; i < hooks.size(); i++) {
      if (random.nextInt(3) > 0 && i != 5) {
        continue;
      }
      String hook = hooks.get(i);
      for (int depth = 2; depth >= 0; depth--) {
        text.append("chain c%d_%d {\n".formatted(i, depth));
        if (depth == 0) {
          boolean drops = random.nextInt(8) == 0;
          text.append(
              "type filter hook %s; policy %s;\n".formatted(hook, drops ? "drop" : "accept"));
        }
        if (i == 5 && depth == 0) {
          text.append("ip6 saddr ::2 comment \"%s\"\n".formatted(mark));
          text.append(
              stateful
                  ? pick(
                      "ct state invalid drop\n",
                      "ct state established,related accept\n",
                      "ct state new counter\n")
                  : "");
        }
        for (int rules = random.nextInt(5); rules > 0; rules--) {
          String action = action(hook, "c" + i + "_", depth);
          // nft refuses a rule that names two protocols.
          boolean namesProtocol = action.matches(".*(icmp(v6)? type|@seen|ip dscp).*");
          text.append(namesProtocol ? "iifname != south" : conditions(hook))
              .append(' ')
              .append(action)
              .append('\n');
        }
        text.append("}\n");
      }
    }
    return text.append(stateful ? nat() : "").append("}\n").toString();
  }

  /** Lines for iptables-restore. */
  String iptables(Family family) {
    StringBuilder text = new StringBuilder();
    for (String[] place :
        new String[][] {{"raw", "PREROUTING"}, {"mangle", "POSTROUTING"}, {"filter", "FORWARD"}}) {
      if (random.nextInt(3) == 0) {
        text.append("*%s\n:inner - [0:0]\n".formatted(place[0]));
        for (int rules = 1 + random.nextInt(5); rules > 0; rules--) {
          boolean inner = random.nextBoolean();
          String target =
              pick(
                  "-j DROP",
                  "-j ACCEPT",
                  "-j RETURN",
                  "",
                  inner ? "-j DROP" : pick("-j inner", "-g inner"));
          target =
              !understood && place[0].equals("filter") && random.nextInt(3) == 0
                  ? pick("-j REJECT", "-j MARK --set-mark 1")
                  : target;
          target =
              place[0].equals("raw") && random.nextInt(4) == 0 ? "-p udp -j CT --notrack" : target;
          String match = target.startsWith("-p") ? "-s " + prefix(family) : match(family, place[1]);
          text.append("-A %s %s %s\n".formatted(inner ? "inner" : place[1], match, target));
        }
        text.append("COMMIT\n");
      }
    }
    return text.toString();
  }

  /** Lines for {@code ip -batch}. Table 7 has a route, and table 8 is empty. */
  List<String> routingRules(Family family) {
    List<String> rules = new ArrayList<>();
    for (int priority = 100; random.nextInt(3) == 0; priority++) {
      String selector =
          pick(
                  "from " + prefix(family),
                  "to " + prefix(family),
                  "iif " + pick(PORTS),
                  "fwmark 1",
                  "ipproto tcp dport " + port(),
                  "oif west")
              + (random.nextBoolean() ? "" : " uidrange 1000-1001");
      selector = random.nextInt(6) == 0 && !understood ? "not " + selector : selector;
      // The reverse-path check asks the rules too, and then a blackhole is for Linux to apply.
      String action =
          understood
              ? pick("lookup 8", "lookup main", "nop")
              : pick("lookup 7", "prohibit", "blackhole", "lookup main suppress_prefixlength 24");
      rules.add("rule add pref %d %s %s".formatted(priority, selector, action));
    }
    return rules;
  }

  private String nat() {
    Family family = pick(List.of(Family.values()));
    String redirected =
        "%s daddr %s tcp dport 443 dnat %s to %s:80"
            .formatted(
                ip(family),
                pick(Twins.gateway(family), Bed.far(family, 0)),
                ip(family),
                family == Family.IPV4 ? Bed.far(family, 1) : "[" + Bed.far(family, 1) + "]");
    String source =
        pick(
            "oifname \"east\" masquerade",
            "iifname \"west\" meta l4proto { tcp, udp } masquerade",
            "oifname \"lo\" masquerade",
            "oifname \"south\" %s saddr %s snat %s to %s"
                .formatted(
                    ip(family),
                    prefix(family),
                    ip(family),
                    family == Family.IPV4 ? "198.18.3.1" : "2001:2:0:3::1"));
    return "chain in { type nat hook prerouting priority dstnat; %s; }\nchain out { type nat hook postrouting priority srcnat; %s; }\n"
            .formatted(redirected, source)
        + (understood
            ? ""
            : "chain marks { type filter hook forward priority -20; ct state new tcp dport 80 ct mark set 65537; }\n");
  }

  private String conditions(String hook) {
    Family family = pick(List.of(Family.values()));
    String transport = pick("tcp", "udp");
    return Stream.generate(() -> condition(hook, family, transport))
        .limit(1 + random.nextInt(3))
        .distinct()
        .collect(Collectors.joining(" "));
  }

  private String condition(String hook, Family family, String transport) {
    String not = random.nextInt(4) == 0 ? "!= " : "";
    String side = ip(family) + pick(" saddr ", " daddr ");
    String ports = transport + pick(" sport ", " dport ");
    String way = hook.startsWith("forward") || hook.startsWith("post") ? pick("i", "o") : "i";
    boolean isEarly = hook.startsWith("ingress");
    List<String> all =
        new ArrayList<>(
            List.of(
                side
                    + not
                    + pick(
                        address(family),
                        prefix(family),
                        range(family),
                        "@hosts" + ip(family),
                        "@nets" + ip(family)),
                side + not + "{ " + some(() -> address(family)) + " }",
                side + ". " + ports + "@pairs" + ip(family),
                ports + not + pick(port(), "80-1001", "@ports", "{ " + some(this::port) + " }"),
                ports + pick("< ", ">= ") + port(),
                way
                    + "ifname "
                    + not
                    + pick("\"west\"", "\"e*\"", "\"s*\"", "@names", "{ \"east\", \"wg0\" }"),
                way + "if " + not + pick(PORTS),
                way + "ifgroup " + not + pick("0", "5"),
                "meta l4proto " + pick("{ tcp, udp }", "!= icmp", "!= 253"),
                "meta nfproto " + (family == Family.IPV4 ? "ipv4" : "ipv6"),
                ip(family) + " dscp " + not + pick("cs1", "ef", "{ cs0, ef }"),
                ip(family) + " length " + pick("> 70", "40-100", "!= 24"),
                (family == Family.IPV4 ? "ip ttl " : "ip6 hoplimit ") + pick("63", "> 63", "< 10"),
                transport.equals("tcp")
                    ? pick(
                        "tcp flags syn",
                        "tcp flags & (syn | ack) == ack",
                        "tcp flags psh / psh,urg")
                    : "meta mark 0"));
    if (!isEarly) {
      all.addAll(
          List.of(
              "meta length " + pick("< 90", ">= 64"),
              "fib " + pick("saddr", "daddr") + " type " + not + "local"));
    }
    if (hook.startsWith("pre")) {
      all.add("fib saddr . iif oif " + pick("missing", "exists"));
    }
    if (stateful && !isEarly) {
      all.addAll(
          List.of(
              "ct state "
                  + pick(
                      "established",
                      "new",
                      "!= established",
                      "{ established, untracked }",
                      "invalid,untracked"),
              pick(
                  "ct status dnat",
                  "ct status snat",
                  "ct direction reply",
                  "ct mark 0",
                  "ct mark != 65537")));
    }
    if (!understood) {
      all.addAll(
          List.of(
              "meta mark 1",
              ports + not + "@brief",
              ports + "@seen",
              "@th,16,16 80",
              "@th,32,16 & 8 == 8",
              "ether saddr " + Frame.WEST_MAC));
    }
    return pick(all);
  }

  private String action(String hook, String chains, int depth) {
    String inner = depth == 2 ? "drop" : pick("jump ", "goto ") + chains + (depth + 1);
    if (!understood && random.nextInt(4) == 0) {
      return pick(
          "log level debug drop",
          "meta mark set 1",
          "limit rate 1000000/second accept",
          "counter ip dscp set cs1",
          "add @seen { tcp dport }",
          hook.startsWith("forward") ? "reject" : "meta mark set 0 drop");
    }
    String plain =
        pick(
            "drop",
            "accept",
            "return",
            inner,
            inner,
            "counter",
            "iifname vmap { \"west\" : %s, \"south\" : accept }".formatted(inner),
            "meta l4proto vmap { icmp : drop, icmpv6 : return, * : %s }".formatted(inner),
            pick("icmp type echo-request drop", "icmpv6 type { echo-reply, echo-request } accept"),
            hook.endsWith("-310") ? "meta l4proto != tcp notrack" : "counter drop");
    return (random.nextBoolean() && !plain.startsWith("counter") ? "counter " : "") + plain;
  }

  private String match(Family family, String chain) {
    String not = random.nextInt(4) == 0 ? "! " : "";
    List<String> all =
        new ArrayList<>(
            List.of(
                not + pick("-s ", "-d ") + pick(address(family), prefix(family)),
                "-p %s %s--%sport %s"
                    .formatted(pick("tcp", "udp"), not, pick("s", "d"), pick(port(), "80:1001")),
                "-p tcp -m multiport %s--%s 53,%s:1001"
                    .formatted(not, pick("sports", "dports", "ports"), pick("80", "443")),
                "-p tcp " + not + pick("--syn", "--tcp-flags ACK,PSH ACK"),
                family == Family.IPV4
                    ? "-p icmp " + not + "--icmp-type echo-request"
                    : "-p icmpv6 " + not + "--icmpv6-type echo-request",
                "-m iprange %s--%s-range %s".formatted(not, pick("src", "dst"), range(family)),
                "-m addrtype %s--%s-type LOCAL".formatted(not, pick("src", "dst")),
                "-m length " + not + "--length 40:90",
                "-m dscp " + not + "--dscp 46",
                family == Family.IPV4
                    ? "-m ttl --ttl-" + pick("eq", "lt", "gt") + " 63"
                    : "-m rt --rt-type 0",
                "-m mark " + not + "--mark 0 -m comment --comment note",
                "-m policy --dir "
                    + (chain.equals("POSTROUTING") ? "out" : "in")
                    + " --pol "
                    + pick("none", "ipsec"),
                "-m devgroup %s--%s-group 5"
                    .formatted(not, chain.equals("POSTROUTING") ? "dst" : "src"),
                not + (chain.equals("POSTROUTING") ? "-o " : "-i ") + pick("west", "e+")));
    if (stateful) {
      all.add(
          "-m conntrack "
              + not
              + "--ctstate "
              + pick("ESTABLISHED,RELATED", "NEW", "DNAT", "INVALID,UNTRACKED"));
      all.add(
          pick(
              "-m conntrack " + not + "--ctdir REPLY",
              "-m state " + not + "--state ESTABLISHED",
              "-m connmark " + not + "--mark 1/1",
              "-m conntrack --ctstate ESTABLISHED " + not + "--ctstatus ASSURED"));
    }
    return pick(all);
  }

  private static String ip(Family family) {
    return family == Family.IPV4 ? "ip" : "ip6";
  }

  private String address(Family family) {
    return pick(Twins.addresses(family, random.nextInt(3)));
  }

  private String prefix(Family family) {
    int length =
        family == Family.IPV4
            ? pick(List.of(15, 16, 23, 24, 30))
            : pick(List.of(48, 56, 63, 64, 126));
    return Prefix.covering(Address.parse(address(family)), length).toString();
  }

  private String range(Family family) {
    List<Address> ends =
        Stream.generate(() -> Address.parse(address(family))).distinct().limit(2).sorted().toList();
    return ends.getFirst() + "-" + ends.getLast();
  }

  private String port() {
    return pick(Twins.PORTS).toString();
  }

  private String some(Supplier<String> element) {
    return Stream.generate(element).limit(3).distinct().collect(Collectors.joining(", "));
  }

  private String pick(String... choices) {
    return pick(List.of(choices));
  }

  private <T> T pick(List<T> choices) {
    return choices.get(random.nextInt(choices.size()));
  }
}
