package dev.trieway.forwarder.observe;

import java.util.Locale;

/** Why the XDP program passed a packet to Linux, in {@code beside_linux} mode. */
public enum LeftToLinux {
  HOST("For the host's own address, multicast, or not IP"),
  NOT_CURRENT("Trieway was reading Linux's state, as at a start and after a change"),
  PORT("The port in or out is not on the kernel path; see port show"),
  PACKET("A fragment, options, a bad header, an unfinished checksum, or an ICMP error is due"),
  ROUTE("No route, or one that Trieway does not copy; see route get"),
  MULTIPATH("Linux's choice among a route's next hops is not known"),
  NEIGHBOR("The next hop's MAC address is not resolved"),
  REVERSE_PATH("The source did not pass rp_filter"),
  FIREWALL("A firewall rule that only Linux can apply; see firewall show"),
  ROUTING_RULE("An ip rule or an IPsec policy may apply; see firewall show"),
  CONNECTION("A connection that is new, short or closing, or neither TCP nor UDP");

  private final String description;

  LeftToLinux(String description) {
    this.description = description;
  }

  @SuppressWarnings("EnumOrdinal")
  public static LeftToLinux of(int number) {
    return values()[number];
  }

  /** {@return the name in statistics, metrics and traces} */
  public String label() {
    return name().toLowerCase(Locale.ROOT);
  }

  public String description() {
    return description;
  }

  /** {@return its number in the kernel's program} */
  @SuppressWarnings("EnumOrdinal") // The number lasts no longer than the process.
  public int number() {
    return ordinal();
  }
}
