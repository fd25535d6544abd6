package dev.trieway.config.file.text;

import dev.trieway.config.route.Tokenizer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;

/** What a column of a table holds, and the headings that say so. */
public enum Column {
  DESTINATION(
      "prefix destination dest dst network net cidr route subnet address addr ip ipaddress"
          + " ipprefix ipv4prefix ipv6prefix networkaddress networkprefix networkdestination"
          + " destinationprefix destinationnetwork destinationcidr destinationcidrblock"
          + " dstaddress addressprefix"),
  /** These three count only where no column is a {@link #DESTINATION}. */
  RANGE("range iprange addressrange"),
  FIRST(
      "start first from begin startip firstip fromip beginip ipstart ipfrom rangestart iprangestart"
          + " startaddress firstaddress startipaddress networkstartip"),
  LAST(
      "end last to endip lastip toip ipend ipto rangeend iprangeend endaddress lastaddress"
          + " endipaddress networklastip"),
  LENGTH("netmask mask genmask subnetmask length len prefixlength prefixlen masklength masklen"),
  TARGET("nexthop nexthopip nexthopaddress nexthopipaddress nh gateway gatewayip gw via target"),
  PORT("dev device port interface iface ifname interfacealias"),
  LABEL(
      "label as asn asnumber origin originas originasn autonomoussystemnumber country countrycode"
          + " cc value"),
  TYPE("type routetype"),
  METRIC("metric routemetric"),
  DISTANCE("distance admindistance administrativedistance"),
  TABLE("table"),
  TOS("tos"),
  DSCP("dscp"),
  BACKUP("backup backupnexthop"),
  /** Only in the table that Linux's {@code route} prints. */
  FLAGS(""),
  /** Says nothing of where packets go. */
  REMARK(
      "description comment comments note notes remark remarks name id no index flags ref use mss window"
          + " irtt proto protocol source age"),
  UNKNOWN("");

  private static final Map<String, Column> BY_HEADING = new HashMap<>();

  private static final Map<String, Column> KERNEL =
      Map.of("flags", FLAGS, "flag", FLAGS, "met", METRIC, "if", PORT);

  static {
    for (Column column : values()) {
      Tokenizer.split(column.headings).forEach(heading -> BY_HEADING.put(heading, column));
    }
  }

  private final String headings;

  Column(String headings) {
    this.headings = headings;
  }

  /** {@return the columns of a header, in which one heading may explain another} */
  public static List<Column> ofAll(List<String> headings) {
    List<String> keys = headings.stream().map(Column::key).toList();
    List<Column> columns = new ArrayList<>(headings.stream().map(Column::of).toList());
    boolean kernel =
        (keys.contains("flags") || keys.contains("flag"))
            && (keys.contains("iface") || keys.contains("if"))
            && (keys.contains("genmask") || keys.contains("ref"));
    for (int i = 0; kernel && i < keys.size(); i++) {
      columns.set(i, KERNEL.getOrDefault(keys.get(i), columns.get(i)));
    }
    boolean hasDestination = columns.contains(DESTINATION);
    boolean hasEnds = !hasDestination && columns.contains(FIRST) && columns.contains(LAST);
    columns.replaceAll(column ->
        switch (column) {
          case RANGE -> hasDestination || hasEnds ? UNKNOWN : DESTINATION;
          case FIRST -> hasEnds ? DESTINATION : UNKNOWN;
          case LAST -> hasEnds ? LAST : UNKNOWN;
          default -> column;
        });
    return columns;
  }

  static Column of(String heading) {
    String key = key(heading);
    return key.isEmpty() ? REMARK : BY_HEADING.getOrDefault(key, UNKNOWN);
  }

  /** {@return the heading without letter case, blanks, punctuation or a remark in brackets} */
  public static String key(String heading) {
    int bracket = heading.indexOf('(');
    String name = bracket > 0 ? heading.substring(0, bracket) : heading;
    return name.toLowerCase(Locale.ROOT).replaceAll("[^\\p{L}\\p{N}]", "");
  }
}
