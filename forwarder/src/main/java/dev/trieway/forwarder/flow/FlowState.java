package dev.trieway.forwarder.flow;

/** What the firewall's lines can ask about a packet's connection. */
public final class FlowState {
  /** Nothing is known of it. */
  public static final int NO_FLOW = 0;

  /** A rule has kept the packet from connection tracking. */
  public static final int UNTRACKED = 1;

  /** It has a flow. The bits below this one then say more. */
  public static final int ESTABLISHED = 16;

  public static final int REPLY = 1;
  public static final int SOURCE_NAT = 2;
  public static final int DESTINATION_NAT = 4;
  public static final int EXPECTED = 8;

  public static final int TRANSLATED = SOURCE_NAT | DESTINATION_NAT;
  public static final int VALUES = 32;

  private FlowState() {}
}
