package dev.trieway.config.file.text;

import dev.trieway.config.problem.BadInputException;
import dev.trieway.config.problem.Place;
import java.util.List;
import java.util.regex.Pattern;

/**
 * Well-known formats that are not read, each with a pattern that recognises it and advice on what
 * to use instead.
 */
final class ForeignFormats {
  private record Format(String name, Pattern line, String remedy) {
    Format(String name, String line, String remedy) {
      this(name, Pattern.compile(line), remedy);
    }
  }

  private static final int SAMPLE_CHARS = 300;
  private static final String PREFIX = "[\\da-fA-F]*[.:][\\da-fA-F.:]+/\\d+";
  private static final String IP_ROUTE = "use the output of 'ip route' or 'ip -6 route'";
  private static final String LIST = "write each route as PREFIX GATEWAY";
  private static final String FROM_FRR =
      IP_ROUTE + " on that host, or of 'show running-config' for its static routes";
  private static final String FROM_BIRD =
      IP_ROUTE + " on that host, or the file from birdc's 'mrt dump table \"*\" to \"FILE\"'";
  private static final String FROM_WINDOWS =
      "use 'Get-NetRoute | Select DestinationPrefix,NextHop,InterfaceAlias,RouteMetric"
          + " | Export-Csv FILE'";

  private static final List<Format> FORMATS =
      List.of(
          new Format(
              "the output of FRR's or Cisco's 'show ip route'",
              "[A-Za-z][A-Za-z\\d>*=+% ]{0,9} [\\da-f.:/]+ (\\[\\d+/\\d+]|is directly connected)"
                  + "|[\\d./]+ is (variably )?subnetted|Gateway of last resort is"
                  + "|Codes: [A-Z] - \\w+.*, [A-Z] - |"
                  + PREFIX
                  + ", ubest/mbest",
              FROM_FRR),
          new Format(
              "the output of FRR's 'show ip route json'",
              "\\{\\s*\"" + PREFIX + "\"\\s*:\\s*\\[",
              FROM_FRR),
          new Format(
              "the output of 'show ip bgp'",
              "BGP table version is \\d|Network\\s+Next Hop\\s+Metric\\s+LocPrf"
                  + "|\\{\\s*\"vrfId\"\\s*:",
              "use an MRT dump, as from FRR's 'dump bgp routes-mrt FILE'"),
          new Format(
              "the output of BIRD's 'show route'",
              "BIRD \\S+ ready\\.|" + PREFIX + "\\s+[a-z][^\\[,]*\\[\\S+ [^]]+] [*! ]*\\(\\d+",
              FROM_BIRD),
          new Format(
              "a BIRD config",
              "protocol (static|kernel|device|direct|bgp|ospf)\\b[^{]*\\{|router id [\\d.]+;"
                  + "|route "
                  + PREFIX
                  + " [a-z].*;",
              FROM_BIRD),
          new Format(
              "the output of bgpdump",
              "(TABLE_DUMP\\w*|BGP4MP\\w*)\\||TYPE: (TABLE_DUMP|BGP4MP)",
              "give the MRT file itself, which is read as it is"),
          new Format(
              "the output of Junos's 'show route'", "\\S*inet6?\\.\\d: \\d+ destinations", LIST),
          new Format(
              "a Junos config", "routing-options \\{|set routing-options .*static route ", LIST),
          new Format("a VyOS config", "set protocols static (interface-)?route6? ", IP_ROUTE),
          new Format("a RouterOS export", "/ip(v6)?[ /]route\\b", LIST),
          new Format(
              "a copy of /proc/net/route or /proc/net/ipv6_route",
              "Iface\\s+Destination\\s+Gateway\\s+Flags\\s+RefCnt|([\\da-f]{32} [\\da-f]{2} ){2}",
              IP_ROUTE),
          new Format(
              "the output of routel",
              "Dst\\s+Gateway\\s+Prefsrc\\s|target\\s+gateway\\s+source\\s+proto\\s+scope",
              IP_ROUTE),
          new Format(
              "the output of 'ip -N route'", "[2-9] (default|" + PREFIX + ")( |$)", "leave out -N"),
          new Format(
              "output with colour codes", ".*?\\e\\[[\\d;]*m", "use 'ip -color=never route'"),
          new Format(
              "the output of 'netstat -r' on BSD or macOS",
              "Destination\\s+Gateway\\s+Flags\\s+(Netif|Refs)\\s",
              LIST),
          new Format(
              "the output of Windows's 'route print'",
              "Interface List$|Persistent Routes:|If Metric Network Destination",
              FROM_WINDOWS),
          new Format(
              "a table of Windows's Get-NetRoute or netsh",
              "ifIndex\\s+DestinationPrefix\\s|Publish\\s+Type\\s+Met\\s+Prefix\\s",
              FROM_WINDOWS),
          new Format(
              "a registry's delegation file",
              "([\\d.]+\\|)?(afrinic|apnic|arin|iana|lacnic|nro|ripencc)\\|[^|]*\\|[^|]*\\|",
              "write each block as FIRST,LAST,COUNTRY"),
          new Format(
              "the output of 'ipset save'",
              "create \\S+ (hash|bitmap):",
              "keep the prefixes alone, as awk '$1 == \"add\" {print $3}' does"));

  private ForeignFormats() {}

  /** Ends the read with one message if this text, which is no route, is of such a format. */
  static void refuse(String text, Place place) {
    String sample = Cells.trim(text.substring(0, Math.min(text.length(), SAMPLE_CHARS)));
    for (Format format : FORMATS) {
      if (format.line.matcher(sample).lookingAt()) {
        throw new BadInputException(
            place, "this is " + format.name + ", which Trieway does not read; " + format.remedy);
      }
    }
  }
}
